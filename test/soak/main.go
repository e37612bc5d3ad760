//go:build bench

// Soak sends numbered events to the daemon while faults strike it, and checks that each
// action runs once. It takes over the machine, so it runs only in a container: use `make soak`.
package main

import (
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"time"
)

// patience bounds every wait.
const patience = 90 * time.Second

func main() {
	log.SetFlags(0)
	count, seed := flag.Int("faults", 100, "how many faults"), flag.Uint64("seed", 1, "which faults and events")
	flag.Parse()
	if _, err := os.Stat("/run/systemd/container"); err != nil {
		log.Fatal("use `make soak`")
	}
	setUp()
	s := newSender(rand.New(rand.NewPCG(*seed, 1)))
	s.sendDuring(func() { time.Sleep(2 * time.Second) })
	awaitIdle()
	before := measure()

	random, struck := rand.New(rand.NewPCG(*seed, 2)), map[string]int{}
	s.sendDuring(func() {
		for i := range *count {
			// The last tenth spare the daemon's life, so that a leak within it shows.
			choices := faults
			if i >= *count*9/10 {
				choices = faults[fatalFaults:]
			}
			f := choices[random.IntN(len(choices))]
			f.strike(s, time.Duration(random.IntN(300))*time.Millisecond)
			struck[f.name]++
			time.Sleep(time.Duration(random.IntN(300)) * time.Millisecond)
		}
	})
	awaitIdle()
	fmt.Printf("seed %d, %d faults: %v\n", *seed, *count, struck)
	problems := append(s.check(), checkLevel(before)...)
	if len(problems) > 0 {
		fmt.Println(shell("journalctl -q -o short-monotonic -p warning | tail -n 40"))
		log.Fatalf("%d problems:\n%s", len(problems), strings.Join(problems[:min(len(problems), 30)], "\n"))
	}
	fmt.Println("passed")
}

func get[T any](value T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return value
}

func shell(command string) string {
	output, err := exec.Command("bash", "-e", "-c", command).CombinedOutput()
	if err != nil {
		log.Panicf("%s: %v: %s", command, err, output)
	}
	return strings.TrimSpace(string(output))
}

func eventually(done func() bool) bool {
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

func await(what string, done func() bool) {
	if !eventually(done) {
		log.Panicf("timed out waiting for %s\n%s", what, shell("acpictl status || true; journalctl -q | tail -n 40"))
	}
}

func property(name string) string {
	return shell("systemctl show --value -p " + name + " acpid.service")
}
