package programs

import (
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"acpid-ng/internal/peertest"
)

func oneRule(pattern, action string, lines ...string) scenario {
	return oneFile("event="+pattern+"\naction="+action+"\n", lines...)
}

func oneFile(text string, lines ...string) scenario {
	return scenario{map[string]string{"rule": text}, lines}
}

// A difference gives each daemon's calls, sorted and run together.
type difference struct {
	scenario
	debian, ours string
	// debianSocket and ourSocket are set where a client does not get just the lines.
	debianSocket, ourSocket string
}

// differences are named as the rows of docs/moving-from-acpid.md.
func differences() map[string]difference {
	xs := func(n int) string { return strings.Repeat("x", n) }
	return map[string]difference{
		"Both lines of one press":                   {scenario: oneRule("power", "record ran", powerKey, powerACPI), debian: "[ran][ran]", ours: "[ran]"},
		"Shell syntax in an event":                  {scenario: oneRule(".*", "record %e", "$(echo run) /de?"), debian: "[run][/dev]", ours: "[$(echo][run)][/de?]"},
		"Bare `%e` in an assignment":                {scenario: oneRule(".*", `X=%e; record "$X"`, "a true"), debian: "[]", ours: "[a true]"},
		"Bare `%e` after `case`":                    {scenario: oneRule(".*", "case %e in *close) record ran;; esac", lidClose), ours: "[ran]"},
		"`%e` in arithmetic":                        {scenario: oneRule(".*", "record $((%e))", "1+1", "7"), debian: "[2][7]", ours: "[7]"},
		"Back-references":                           {scenario: oneRule(`(a)\1`, "record ran", "aa"), debian: "[ran]"},
		"A count over 1,000":                        {scenario: oneRule("x{1001}", "record ran", xs(1001)), debian: "[ran]"},
		"Nesting over 200":                          {scenario: oneRule("x"+strings.Repeat("?", 210), "record ran", "x"), debian: "[ran]"},
		"An anchor in a repeated group":             {scenario: oneRule("(^a){2}", "record ran", "aaa"), debian: "[ran]"},
		"CRLF, byte-order mark, UTF-16 with a mark": {scenario: oneFile("\ufeffevent=lid\r\naction=record ran\r\n", lidClose), ours: "[ran]"},
		"A blank before `=`":                        {scenario: oneFile("event = lid\naction = record ran\n", lidClose), ours: "[ran]"},
		"The new keys":                              {scenario: oneFile("event=lid\nwhen=lid-open\naction=record %e\n", lidClose), debian: "[button/lid][LID][close]"},
		"A value over 255 bytes":                    {scenario: oneRule("lid", "record "+xs(300), lidClose), debian: "[" + xs(248) + "]", ours: "[" + xs(300) + "]"},
		"A blank or a comment after `<drop>`":       {scenario: oneRule("close", "<drop> ", lidClose, lidOpen), ourSocket: lidOpen + "\n"},
		"A line over 1,023 bytes": {
			scenario: oneRule("^x+y", "record ran", xs(1030)+"y", xs(1023)+"y"), debian: "[ran]", ours: "[ran][ran]",
			debianSocket: joinLines([]string{xs(1023), xs(7) + "y", xs(1023), "y"}),
		},
		"An action's working folder": {scenario: oneRule("lid", `[ "$(pwd -P)" = / ] && record root`, lidClose), ours: "[root]"},
	}
}

func TestDifferencesFromDebian(t *testing.T) {
	for name, d := range differences() {
		t.Run(name, func(t *testing.T) {
			r := parallel(t)
			check := func(daemon, calls, socket string, got outcome) {
				if socket == "" {
					socket = joinLines(d.lines)
				}
				equal(r, daemon+" calls", calls, strings.Join(got.Calls, ""))
				equal(r, daemon+" socket", socket, got.Socket)
			}
			check("our", d.ours, d.ourSocket, d.onOurs(t))
			check("Debian's", d.debian, d.debianSocket, d.onDebian(t))
		})
	}
}

func TestDifferencesAreDocumented(t *testing.T) {
	page, err := os.ReadFile(repository + "/docs/moving-from-acpid.md")
	peertest.Must(t, err)
	_, section, _ := strings.Cut(string(page), "## Rules and events\n")
	section, _, _ = strings.Cut(section, "\n#")
	_, table, _ := strings.Cut(section, "--- |\n")
	var listed []string
	for _, row := range regexp.MustCompile(`(?m)^\| (.*?) \|`).FindAllStringSubmatch(table, -1) {
		listed = append(listed, row[1])
	}
	equal(newRig(t), "rows", slices.Sorted(maps.Keys(differences())), slices.Sorted(slices.Values(listed)))
}

// The other tests of this package show our side of each of these.
func TestDebianAsTheManualDescribesIt(t *testing.T) {
	r := parallel(t)
	acpid := debianPath(t, "usr/sbin/acpid")
	debian := func(args ...string) *process {
		return r.start(r.command(acpid, slices.Concat(r.classicPaths(), []string{"-f"}, args)...))
	}
	// It leaves at once when its FIFO has no writer.
	writer, err := os.OpenFile(r.path("fifo"), os.O_RDWR, 0)
	r.must(err)
	defer writer.Close()

	r.contains(debian("-h").wantExit(1).log(), "--confdir")
	r.contains(debian("-v").wantExit(0).output(), "acpid-2.0.")
	debian("-c", "missing").wantExit(1)

	r.rule("lid", "event=lid", "action=true")
	first := debian("-C", "junk").awaitLog("1 rule loaded")
	r.rule("lid", "event=(", "action=true")
	first.signal(syscall.SIGHUP).awaitLog("0 rules loaded")
	second := debian().awaitLog("waiting for events")
	r.connect()
	second.awaitLog("client connected").signal(syscall.SIGUSR1).wantExit(-1)
	r.must(writer.Close())
	first.wantExit(1)
}
