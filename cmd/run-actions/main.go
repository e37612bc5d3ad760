//go:debug containermaxprocs=0
//go:debug updatemaxprocs=0

// Run-actions is the main process of an action's unit. Only the daemon starts it.
package main

import (
	"os"
	"runtime"
	"strings"

	"acpid-ng/internal/systemd/worker"
)

func main() {
	if len(os.Args) < 2 || strings.HasPrefix(os.Args[1], "-") {
		_, _ = os.Stderr.WriteString(worker.Program + " is started by acpid, and is of no use by itself\n")
		os.Exit(2)
	}
	// With a second CPU to use, Go's monitor thread would poll for as long as each system call waits.
	runtime.GOMAXPROCS(1)
	os.Exit(worker.Serve(os.Args[1], strings.Join(os.Args[2:], " ")))
}
