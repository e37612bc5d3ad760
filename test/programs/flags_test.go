package programs

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"os/user"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"acpid-ng/internal/peertest"
)

func TestHelpAndVersion(t *testing.T) {
	r := parallel(t)
	for flag, want := range map[string]string{"-h": "--confdir", "--help": "--confdir", "-v": "acpid-ng ", "--vers": "acpid-ng "} {
		p := r.run(r.acpid(flag), 0)
		r.contains(p.output(), want)
		equal(r, "standard error of "+flag, "", p.log())
	}
	equal(r, "a socket was made", false, r.exists("socket"))
}

func TestRefusedStarts(t *testing.T) {
	for args, want := range map[string]string{
		"-x":                    "unknown option -x",
		"--socket x":            "could be --socketfile or",
		"-m 999":                "octal",
		"-c":                    "--confdir needs a value",
		"-g no-such-group":      `no group "no-such-group"`,
		"-e missing":            "missing: no such file",
		"-e rules":              "is a folder",
		"-s devd.conf":          "is not a socket",
		"-l missing/log":        "cannot open the log file",
		"--bus=session":         "no-bus",
		"--reload -s rules/one": "cannot reach a running acpid",
	} {
		t.Run(args, func(t *testing.T) {
			r := parallel(t)
			r.contains(r.run(r.acpid(strings.Fields("-f "+args)...), 1).log(), want)
		})
	}
}

func TestLogEventsOrLogFile(t *testing.T) {
	const quiet, events, file = 0, 1, 2
	for args, want := range map[string]int{
		"": quiet, "-l": events, "-lf": events, "--logevents": events, "--log": events, "-l -S": events, "-d": events,
		"-l log": file, "-fl log": file, "-l./log": file, "--logfile log": file, "--logf=log": file,
	} {
		t.Run(args, func(t *testing.T) {
			r := parallel(t)
			r.write("log", "earlier\n")
			r.rule("lid", "event=lid", "action=printf 'to-%%s\\n' out; printf 'to-%%s\\n' err >&2")
			p := r.replay([]string{lidClose}, strings.Fields(args)...)
			log, output := p.log(), p.output()+p.log()
			if want == file {
				equal(r, "output beside the log file", "", output)
				log, output = r.read("log"), r.read("log")
				r.contains(log, "earlier\n")
			}
			r.contains(output, "to-out\n", "to-err\n")
			r.contains(log, "rule=lid event=lid.close result=succeeded exit_status=0 duration_usec=")
			equal(r, "the event is logged", want != quiet, strings.Contains(log, lidClose))
		})
	}
}

func TestDebugStaysInTheForeground(t *testing.T) {
	r := parallel(t)
	p := r.start(r.acpid("-dd")).awaitLog(readyEntry)
	r.pass(lidClose)
	equal(r, "a pid file was made", false, r.exists("pid"))
	r.contains(p.stop().log(), "client connected")
}

func TestNoSocket(t *testing.T) {
	for _, args := range []string{"-S", "-fS", "-S other", "-S./other", "--nosocket", "--nosocket other", "--nos=other"} {
		t.Run(args, func(t *testing.T) {
			r := parallel(t)
			r.rule("lid", "event=lid", "action=record ran")
			r.replay([]string{lidClose}, strings.Fields(args)...)
			r.wantCalls("[ran]")
			equal(r, "a socket was made", false, r.exists("socket") || r.exists("other"))
		})
	}
}

func TestSocketModeAndGroup(t *testing.T) {
	r := parallel(t)
	gid := os.Getegid()
	if os.Geteuid() == 0 {
		gid = peertest.Daemon
	}
	name := strconv.Itoa(gid)
	if group, err := user.LookupGroupId(name); err == nil {
		name = group.Name
	}
	check := func(mode fs.FileMode, gid int, args ...string) {
		defer r.serve(args...).stop()
		var socket syscall.Stat_t
		r.must(syscall.Stat(r.path("socket"), &socket))
		equal(r, "mode", mode, fs.FileMode(socket.Mode).Perm())
		equal(r, "group", gid, int(socket.Gid))
	}
	check(0o666, os.Getegid())
	check(0o660, gid, "-m660", "-g", name)
	check(0o600, gid, "--socketm=0600", "--socketg", strconv.Itoa(gid))
}

func TestClientMax(t *testing.T) {
	r := parallel(t)
	r.serve("-C", "1")
	var first, second *client
	connect := func() { first, second = r.connect(), r.connect() }
	if os.Geteuid() == 0 {
		peertest.AsUser(t, peertest.Nobody, connect)
		defer r.connect().want(lidClose) // Root is not counted.
	} else {
		connect()
	}
	r.send(lidClose)
	first.want(lidClose)
	if line, err := second.next(); !errors.Is(err, io.EOF) {
		t.Errorf("the client over the limit got %q, %v", line, err)
	}
}

func TestRelativePathsSurviveTheMoveToTheRoot(t *testing.T) {
	r := parallel(t)
	r.rule("lid", "event=lid", "action=record old")
	p := r.serve("-tcrules", "--eventf", "fifo", "stray", "--socketf=socket", "--lock", "lock")
	r.rule("lid", "event=lid", "action=record new")
	p.reload()
	r.pass(lidClose)
	r.wantCalls("[new]")
	cwd, err := os.Readlink("/proc/" + strconv.Itoa(p.cmd.Process.Pid) + "/cwd")
	r.must(err)
	equal(r, "working folder", "/", cwd)
}
