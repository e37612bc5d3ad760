package systemd

import (
	"fmt"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/units"
)

// carry gets a command line and environment across D-Bus, which takes only
// clean UTF-8. If some text is not, it travels escaped, and a first shell
// restores the bytes and becomes the real one.
func carry(argv, env []string) (safeArgv, safeEnv []string) {
	var restore, command strings.Builder
	decode := func(name, text string) {
		safeEnv = append(safeEnv, name+"="+escapeForPrintf(text))
		// The dot keeps trailing newlines from being cut.
		fmt.Fprintf(&restore, `%[1]s=$(printf %%b. "$%[1]s"); %[1]s=${%[1]s%%.}; `, name)
	}
	for _, pair := range env {
		if name, value, _ := strings.Cut(pair, "="); busSafe(value) {
			safeEnv = append(safeEnv, pair)
		} else {
			decode(name, value)
		}
	}
	safeArgv = []string{units.Shell, "-c", "", units.Shell}
	for i, arg := range argv {
		if busSafe(arg) {
			safeArgv = append(safeArgv, arg)
			fmt.Fprintf(&command, ` "${%d}"`, len(safeArgv)-4)
		} else {
			name := fmt.Sprintf("ACPID_ARGUMENT_%d", i)
			decode(name, arg)
			fmt.Fprintf(&command, ` "$%s"`, name)
		}
	}
	if restore.Len() == 0 {
		return argv, env
	}
	safeArgv[2] = restore.String() + "exec" + command.String()
	return safeArgv, safeEnv
}

func busSafe(text string) bool { return event.BusSafe(text) == text }

// escapeForPrintf writes text in the escapes of printf's %b.
func escapeForPrintf(text string) string {
	var escaped strings.Builder
	for char := range strings.SplitSeq(text, "") {
		if char != `\` && busSafe(char) {
			escaped.WriteString(char)
			continue
		}
		for _, b := range []byte(char) {
			fmt.Fprintf(&escaped, `\0%03o`, b)
		}
	}
	return escaped.String()
}
