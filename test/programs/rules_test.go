package programs

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"acpid-ng/internal/peertest"
)

func TestMissingRuleFolder(t *testing.T) {
	r := parallel(t)
	r.must(os.Remove(r.path("rules")))
	p := r.serve()
	r.contains(p.log(), "the rule folder does not exist")
	r.pass(lidOpen)
	r.must(os.Mkdir(r.path("rules"), 0o755))
	r.rule("lid", "event=lid", "action=record ran")
	p.reload()
	r.send(lidClose)
	r.wantCalls("[ran]")
}

func TestRulesRunInSortedOrder(t *testing.T) {
	r := parallel(t)
	for _, name := range []string{"b", "9", "_", "Z", "10", "a"} {
		r.rule(name, "event=lid", "action=record "+name)
	}
	r.replay([]string{lidClose})
	r.wantCalls("[10]", "[9]", "[Z]", "[_]", "[a]", "[b]")
}

func TestOddFilesHangNothing(t *testing.T) {
	r := parallel(t)
	r.must(syscall.Mkfifo(r.path("rules/fifo"), 0o600))
	r.must(os.Symlink("nowhere", r.path("rules/dangling")))
	r.write("rules/huge", strings.Repeat("#\n", 1<<20))
	r.rule("lid", "event=lid", "action=record ran")
	r.contains(r.replay([]string{lidClose}).log(), "rules/fifo", "rules/dangling", "rules/huge")
	r.wantCalls("[ran]")
}

func TestDrop(t *testing.T) {
	for marker, args := range map[string][]string{"<drop>": nil, "hush": {"-r", "hush"}} {
		t.Run(marker, func(t *testing.T) {
			r := parallel(t)
			r.rule("a-all", "event=.*", `action=record "%e"`)
			r.rule("z-drop", "event=close", "action="+marker)
			r.serve(args...)
			c := r.connect()
			r.send(lidClose, lidOpen)
			c.want(lidOpen)
			r.wantCalls("[" + lidOpen + "]")
		})
	}
}

func TestOnePressIsOneRun(t *testing.T) {
	r := parallel(t)
	r.rule("any", "event=button/power.*", "action=record any")
	r.rule("firmware", "event=LNXPWRBN", "action=record firmware")
	r.rule("key", "event=PBTN", "action=record key")
	r.rule("named", "on=button.power", "action=record named")
	r.serve()
	var want []string
	for range 3 {
		r.pass(powerKey, powerACPI)
		want = append(want, "[any]", "[key]", "[named]", "[firmware]")
	}
	r.pass(powerKey, powerKey) // A keyboard's key has one line a press.
	r.wantCalls(append(want, slices.Repeat([]string{"[any]", "[key]", "[named]"}, 2)...)...)
}

func TestEventTextIsNeverRun(t *testing.T) {
	r := parallel(t)
	r.rule("1-bare", "event=.*", "action=record %e")
	r.rule("2-double", "event=.*", `action=record "%e"`)
	r.rule("3-single", "event=.*", "action=record '%e'")
	r.rule("4-nested", "event=.*", `action=record "$(printf %%s "%e")"`)
	var lines, want []string
	for _, text := range []string{
		"$(record ran)", "`record ran`", "; record ran", `"; record ran; "`, "'; record ran; '", "| record ran &",
		"* /e?c [a-z]*", "(key pressed)", "\xff\xfe \xc3", "$T ${T} $$ ~", `\ \n \`, ">$T/calls", "# %e %%", `it's "odd`,
	} {
		line := "odd " + text
		whole := "[" + line + "]"
		lines = append(lines, line)
		want = append(want, strings.ReplaceAll(whole, " ", "]["), whole, whole, whole)
	}
	r.replay(lines)
	equal(r, "calls", want, r.calls())
}

func TestReloadKeepsTheLastGoodRules(t *testing.T) {
	r := parallel(t)
	for _, name := range []string{"breaks", "changes", "goes"} {
		r.rule(name, "event=lid", "action=record old "+name)
	}
	p := r.serve()
	c := r.connect()
	r.rule("breaks", "event=(", "action=record new breaks")
	r.rule("changes", "event=lid", "action=record new changes")
	r.must(os.Remove(r.path("rules/goes")))
	r.rule("new", "event=lid", "action=record new rule")
	p.reload()
	p.reload()
	r.contains(p.log(), "rules/breaks:1", "the last good version")
	r.send(lidClose)
	c.want(lidClose)
	r.wantCalls("[old][breaks]", "[new][changes]", "[new][rule]")
}

func TestReloadFlagWaits(t *testing.T) {
	r := parallel(t)
	r.serve()
	r.rule("lid", "event=lid", "action="+program("record")+" ran")
	equal(r, "summary", "1 rule loaded, 0 problems\n", r.run(r.acpid("--reload"), 0).output())
	r.send(lidClose)
	r.wantCalls("[ran]")
}

func TestReloadFlagReachesNoOtherDaemon(t *testing.T) {
	r := parallel(t)
	first := r.serve()
	r.serve("-s", "second")
	peertest.Receive(t, r.start(r.acpid("--reload", "-s", "second")).exited)
	equal(r, "the first daemon reloaded", false, strings.Contains(first.stop().log(), "acpid: reloaded"))
}

func TestReloadsDuringAFlood(t *testing.T) {
	const versions, batch = 20, 15
	r := parallel(t)
	install := func(version int) {
		for _, name := range []string{"a", "b"} {
			r.rule(name, "event=flood", fmt.Sprintf(`action=echo %d %s %%e >>"$T/calls"`, version, name))
		}
	}
	install(0)
	p := r.serve()
	lines := numbered("flood %d", versions*batch)
	for version := range versions {
		install(version + 1)
		p.signal(syscall.SIGHUP)
		r.send(lines[version*batch:][:batch]...)
		r.await("the reload", func() bool { return strings.Count(p.log(), "acpid: reloaded") > version })
	}
	r.await("every action", func() bool { return len(r.calls()) >= 2*len(lines) })
	calls := r.calls()
	for i, line := range lines {
		// An event is sent while its batch's version loads, and may be read later still.
		version, _ := strconv.Atoi(strings.Fields(calls[2*i])[0])
		if version < i/batch {
			t.Errorf("%q ran version %d of the rules", line, version)
		}
		equal(r, "the rules of one event", []string{fmt.Sprint(version, " a ", line), fmt.Sprint(version, " b ", line)}, calls[2*i:][:2])
	}
}
