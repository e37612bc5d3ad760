package worker

import (
	"os"
	"runtime"
)

// Program is the worker's file, beside the daemon's. Its name must not hold
// "acpid", or pkill acpid would reach it. The last release's daemon runs on while its package is
// replaced, so a program that no longer understands that daemon needs a new name.
const Program = "action-worker"

// The first argument says what the program is to be. The unit's name and a Destination follow.
const (
	// A worker's standard input is its socket.
	asWorker = "--as-worker"
	// A relay's further arguments are jobs, whose pipes it gets after its standard streams.
	asRelay = "--as-relay"
)

// Command starts a worker as the main process of a unit.
func Command(program, unit string, to Destination) []string {
	return []string{program, asWorker, unit, string(to)}
}

// Accepts reports whether a program's arguments are for Main.
func Accepts(args []string) bool {
	return len(args) >= 3 && (args[0] == asWorker || args[0] == asRelay)
}

// Main runs the daemon's jobs until that hangs up. It returns the worker's exit
// status: that of the last job if nobody else can be told, or else 0.
func Main(args []string) int {
	if !Accepts(args) {
		complain("this program is started by acpid, and is of no use by itself")
		return 2
	}
	// With a second CPU to use, Go's monitor thread would poll for as long as each system call waits.
	runtime.GOMAXPROCS(1)
	output, err := newRelay(newLineWriter(args[1], Destination(args[2])))
	if err != nil {
		complain("cannot relay the output: " + err.Error())
		return 1
	}
	if args[0] == asRelay {
		output.takeOver(args[3:])
		return 0
	}
	stop := output.start()
	defer stop()
	return serve(output)
}

func complain(text string) { _, _ = os.Stderr.WriteString(Program + ": " + text + "\n") }
