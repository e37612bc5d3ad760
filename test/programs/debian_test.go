package programs

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"acpid-ng/internal/peertest"
)

// unpackDebian fetches Debian's acpid and rules into a temporary tree. It installs nothing.
var unpackDebian = sync.OnceValues(func() (root string, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	root = filepath.Join(bin, "debian")
	cmd := exec.CommandContext(ctx, "sh", "-ec", `apt-get download acpid acpi-support acpi-support-base
		for package in *.deb; do dpkg-deb --extract "$package" "$1"; done`, "sh", root)
	cmd.Dir, cmd.WaitDelay = bin, time.Second
	if output, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("cannot fetch Debian's packages: %w\n%s", err, output)
	}
	return root, nil
})

func debianPath(t *testing.T, path string) string {
	t.Helper()
	root, err := unpackDebian()
	peertest.Need(t, err)
	return filepath.Join(root, path)
}

// A scenario is given to both daemons alike.
type scenario struct {
	rules map[string]string
	lines []string
}

// An outcome is all that a client and the actions can tell of a daemon.
type outcome struct {
	Socket string
	// Calls are sorted, since Debian's acpid runs rules in no set order.
	Calls []string
}

func (s scenario) onDebian(t *testing.T) outcome {
	r := newRig(t)
	return s.play(r, r.command(debianPath(t, "usr/sbin/acpid"), r.classicPaths()...), "waiting for events", 1)
}

func (s scenario) onOurs(t *testing.T) outcome {
	r := newRig(t)
	return s.play(r, r.acpid(), readyEntry, 0)
}

// play feeds a daemon through a pipe, at whose end both finish their actions and exit.
func (s scenario) play(r *rig, cmd *exec.Cmd, ready string, exitStatus int) outcome {
	for name, text := range s.rules {
		r.write("rules/"+name, text)
	}
	reader, writer, err := os.Pipe()
	r.must(err)
	defer reader.Close()
	defer writer.Close()
	cmd.Args = append(cmd.Args, "-fd", "-e", fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), reader.Fd()))
	p := r.start(cmd).awaitLog(ready)
	c := r.connect()
	p.awaitLog("client connected")
	// Debian's acpid loses lines once 139 are unread.
	if len(s.lines) > 100 {
		r.Fatal("too many lines for one scenario")
	}
	_, err = writer.WriteString(joinLines(s.lines))
	r.must(err)
	r.must(writer.Close())
	p.wantExit(exitStatus)
	socket, err := io.ReadAll(c.conn)
	r.must(err)
	return outcome{string(socket), slices.Sorted(slices.Values(r.calls()))}
}

// wantAlike also wants every rule to have run, with its name as the first argument.
func (s scenario) wantAlike(r *rig, silentRules ...string) {
	debian := s.onDebian(r.T)
	equal(r, "Debian's acpid and ours", debian, s.onOurs(r.T))
	for name := range s.rules {
		ran := slices.ContainsFunc(debian.Calls, func(call string) bool { return strings.HasPrefix(call, "["+name+"]") })
		equal(r, "rule "+name+" ran", !slices.Contains(silentRules, name), ran)
	}
}

// laptopLines have one line for each press. The second is among the differences.
var laptopLines = []string{
	powerKey, lidClose, lidClose, lidOpen, volumeUp, volumeUp + " K",
	"button/sleep PNP0C0E:00 00000080 00000001", "button/suspend SUSP 00000080 00000000", "button/wlan WLAN 00000080 00000000 K",
	"ac_adapter ACPI0003:00 00000080 00000000", "ac_adapter ACPI0003:00 00000080 00000001", "battery PNP0C0A:00 00000081 00000001",
	"processor LNXCPU:00 00000081 00000000", "thermal_zone LNXTHERM:00 000000f0 00000001", "jack/headphone HEADPHONE plug",
	"video/tabletmode TBLT 0000008A 00000001", "video/brightnessup BRTUP 00000086 00000000", " 0B3CBB35-E3C2- 000000ff 00000000",
	"ibm/hotkey LEN0268:00 00000080 00006030", "button lid LID0 00000080 00000002", "", "tab\tand  blanks ", "caf\xe9 d.*",
}

func TestSameAsDebian(t *testing.T) {
	r := parallel(t)
	s := scenario{map[string]string{
		"layout":     "# comment\n\n  EVENT=button/lid\n\tAction=record layout %e",
		"last-wins":  "event=battery\nevent=processor\naction=record never\naction=record last-wins %e\n",
		"odd-key":    "event=battery\ncolour=red\naction=record odd-key\n",
		"empty":      "event=battery\nevent=\naction=record empty\n",
		"blank":      "event=00000000 \naction=record blank %e\n",
		"dot.conf":   "event=.*\naction=record dot.conf\n",
		"backup~":    "event=.*\naction=record backup~\n",
		"incomplete": "action=record incomplete\n",
		"escape":     "event=.*\naction=record escape %s\n",
		"star":       "event=*\naction=record star\n",
		"drop":       "event=^jack\naction=<drop>\n",
	}, laptopLines}
	for i, pattern := range []string{
		".*", "BUTTON/LID", "^button[ /](lid|power)", "1$", `\<LID\>`, `\bopen`, `0{7}1`, `^a{,2}c_`, `[[:upper:]]{4}[0-9]`,
		`PNP[\0]`, `\w+:\w+\s`, `d\.\*`, "^$", "^ ", "[^ -~]", "(key|K)$", "lid**",
	} {
		name := fmt.Sprint("pattern", i)
		s.rules[name] = "event=" + pattern + "\naction=record " + name + ` "%e"` + "\n"
	}
	for i, arguments := range []string{
		"%e", "'%e'", "a%eb", `"a %e b" %e`, "100%% %%e", "$(echo %e)", `"$(umask)" '$T' a\ b x=y # comment`,
		"$(set -- %e; echo $# $2)",
	} {
		name := fmt.Sprint("action", i)
		s.rules[name] = "event=close|^ |^tab\naction=record " + name + " " + arguments + "\n"
	}
	s.wantAlike(r, "dot.conf", "backup~", "incomplete", "escape", "star", "drop")
}

func TestSameAsDebianOnACPISupport(t *testing.T) {
	r := parallel(t)
	files, err := filepath.Glob(debianPath(t, "etc/acpi/events/*"))
	r.must(err)
	if len(files) < 20 {
		t.Fatalf("acpi-support has only these rules: %q", files)
	}
	s := scenario{map[string]string{}, slices.Concat(laptopLines, []string{"hkey VALZ 00000001 00000142", "METHOD CMOS 00000000 00000000"})}
	for format, codes := range map[string][]int{
		"ibm/hotkey HKEY 00000080 %08x": {0x1005, 0x1009, 0x1015, 0x1016, 0x1017, 0x1018},
		"sony/hotkey SNC 00000001 %08x": {0x0b, 0x0c, 0x0d, 0x0e, 0x0f, 0x10, 0x11, 0x1b},
		"hotkey ATKD %08x 00000001":     {0x4c, 0x5d, 0x5e, 0x5f, 0xc4, 0xc5},
	} {
		for _, code := range codes {
			s.lines = append(s.lines, fmt.Sprintf(format, code))
		}
	}
	// Their scripts suspend and power off. Each command becomes arguments for
	// record, and one with any shell syntax is not run at all.
	action, plain := regexp.MustCompile(`(?im)^\s*action\s*=(.*)$`), regexp.MustCompile(`^[\w /.-]*$`)
	for _, file := range files {
		text, err := os.ReadFile(file)
		r.must(err)
		name := filepath.Base(file)
		for _, found := range action.FindAllStringSubmatch(string(text), -1) {
			if !plain.MatchString(name + found[1]) {
				t.Fatalf("%s: cannot make %q harmless", name, found[1])
			}
		}
		s.rules[name] = action.ReplaceAllString(string(text), "action=record "+name+" $1")
	}
	s.wantAlike(r)
}
