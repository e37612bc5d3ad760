package dbus

import (
	"bufio"
	"encoding/xml"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	godbus "github.com/godbus/dbus/v5"
	"github.com/godbus/dbus/v5/introspect"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/report"
	"acpid-ng/service/clients"
)

// describe returns the arguments of one direction as a signature, and as the manual writes them.
func describe(args []introspect.Arg, direction string) (signature, written string) {
	var parts []string
	for _, arg := range args {
		if arg.Direction == direction {
			signature += arg.Type
			parts = append(parts, arg.Type+" "+arg.Name)
		}
	}
	return signature, "(" + strings.Join(parts, ", ") + ")"
}

func TestIntrospectionMatchesCodePolicyAndManual(t *testing.T) {
	f := serve(t, shippedPolicy(t))
	close(f.echo.release)
	client, manual, policy := f.client(), readFile(t, "../docs/dbus.md"), shippedPolicy(t)
	var text string
	var node introspect.Node
	must(t, object(client).Call(introspectable+".Introspect", 0).Store(&text))
	must(t, xml.Unmarshal([]byte(text), &node))
	documented := func(row string) {
		if !strings.Contains(manual, "| "+row) {
			t.Errorf("the manual lacks %s", row)
		}
	}

	samples := map[string]any{"s": "", "b": false, "a{ss}": map[string]string{}, "v": godbus.MakeVariant(true)}
	count := 0
	for _, iface := range node.Interfaces {
		for _, described := range iface.Methods {
			count++
			m := methods[described.Name]
			in, takes := describe(described.Args, "in")
			out, gives := describe(described.Args, "out")
			var args []any
			for _, arg := range described.Args {
				if arg.Direction == "in" {
					args = append(args, samples[arg.Type])
				}
			}
			out = strings.ReplaceAll(out, "(ss)", "av") // godbus reads a struct as a list of any values.
			result := object(client).Call(iface.Name+"."+described.Name, 0, args...)
			if m.iface != iface.Name || m.signature != in || result.Err == nil && godbus.SignatureOf(result.Body...).String() != out {
				t.Errorf("%s is not as described: %+v gave %v", described.Name, m, result.Body)
			}
			if open := strings.Contains(policy, `"`+iface.Name+`" send_member="`+described.Name+`"`); open == m.privileged && described.Name != "Set" {
				t.Errorf("the policy and the code disagree on %s", described.Name)
			}
			if iface.Name == busName {
				who := map[bool]string{true: "root", false: "anyone"}[m.privileged]
				documented("`" + described.Name + strings.TrimSuffix(takes+" -> "+gives, " -> ()") + "` | " + who)
			}
		}
	}
	if count != len(methods) {
		t.Errorf("%d of %d methods are described", count, len(methods))
	}

	own, values := node.Interfaces[0], properties(machine.Plain())
	for _, property := range own.Properties {
		documented("`" + property.Name + " " + property.Type + "`")
		if got := values[property.Name].Signature().String(); got != property.Type || len(values) != len(own.Properties) {
			t.Errorf("%s has type %q, and is one of %d", property.Name, got, len(values))
		}
	}

	must(t, client.conn.AddMatchSignal(godbus.WithMatchInterface(busName)))
	signals := make(chan *godbus.Signal, 1)
	client.conn.Signal(signals)
	f.Publish(event.New(event.LidOpen, "", nil))
	f.Relay(&event.Event{Name: event.ButtonPower, Audience: event.ByLine})
	f.Relay(&event.Event{Name: event.KeyVolumeUp, Stroke: event.Released})
	f.Announce(report.Activity{}, report.Activity{})
	for _, described := range own.Signals {
		signature, written := describe(described.Args, "")
		documented("`" + described.Name + written + "`")
		if got := next(t, signals); got.Name != busName+"."+described.Name || godbus.SignatureOf(got.Body...).String() != signature {
			t.Errorf("%s came as %+v", described.Name, got)
		}
	}
}

func TestBusctlWalksToTheObject(t *testing.T) {
	peertest.NeedTool(t, "busctl")
	serve(t, shippedPolicy(t))
	out, err := exec.Command("busctl", "--address", os.Getenv("DBUS_SYSTEM_BUS_ADDRESS"), "tree", "--list", busName).CombinedOutput()
	if string(out) != "/\n/org\n/org/acpid\n/org/acpid/Events1\n" {
		t.Errorf("got %q, %v", out, err)
	}
}

// example saves the manual's block in a language as a file.
func example(t *testing.T, language string) string {
	_, rest, _ := strings.Cut(readFile(t, "../docs/dbus.md"), "```"+language+"\n")
	code, _, _ := strings.Cut(rest, "```")
	path := filepath.Join(t.TempDir(), "example."+language)
	must(t, os.WriteFile(path, []byte(code), 0o600))
	return path
}

// firstLine repeats stimulus until the command prints a line.
func firstLine(t *testing.T, cmd *exec.Cmd, stimulus func()) string {
	cmd.SysProcAttr, cmd.Stderr = &syscall.SysProcAttr{Setpgid: true}, os.Stderr
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	defer func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
		_ = cmd.Wait()
	}()
	lines := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(out).ReadString('\n')
		lines <- line
	}()
	peertest.Eventually(t, "the example's output", func() bool { stimulus(); return len(lines) > 0 })
	return <-lines
}

func TestBusExamples(t *testing.T) {
	peertest.NeedTool(t, "gdbus")
	peertest.NeedTool(t, "go")
	program := filepath.Join(t.TempDir(), "example")
	if out, err := exec.Command("go", "build", "-o", program, example(t, "go")).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	f := serve(t, shippedPolicy(t))
	for _, cmd := range []*exec.Cmd{exec.Command("sh", example(t, "sh")), exec.Command(program)} {
		got := firstLine(t, cmd, func() {
			f.Publish(event.New(event.ACOnline, "", nil))
			f.Publish(event.New(event.LidClose, "", nil))
		})
		if got != "lid.close\n" {
			t.Errorf("%s printed %q", cmd, got)
		}
	}
}

func TestSocketExample(t *testing.T) {
	peertest.NeedTool(t, "python3")
	path := peertest.SocketPath(t)
	hub, err := clients.Listen(clients.Options{Path: path, Mode: 0o600, MaxClients: 1}, nil, new(peertest.Log).Logger())
	must(t, err)
	defer hub.Close()
	got := firstLine(t, exec.Command("python3", example(t, "python"), path), func() {
		for _, line := range []string{"", "\xff", "button/lid LID close"} {
			hub.Broadcast(line)
		}
	})
	if got != "lid close\n" {
		t.Errorf("got %q", got)
	}
}
