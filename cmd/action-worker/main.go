//go:debug containermaxprocs=0
//go:debug updatemaxprocs=0

// Action-worker runs a rule's actions in their unit. Only the daemon starts it.
package main

import (
	"os"

	"acpid-ng/units/worker"
)

func main() { os.Exit(worker.Main(os.Args[1:])) }
