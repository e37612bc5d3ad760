package clients

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"testing"

	"acpid-ng/internal/peertest"
)

func TestAClientPastTheStoresShareIsServedAndGetsTheNextPlace(t *testing.T) {
	s := supervise(t)
	var readers []*reader
	for len(readers) < maxStored {
		readers = append(readers, connect(t, s.path))
		if len(readers)%(listenBacklog/2) == 0 {
			s.awaitClients(len(readers))
		}
	}
	s.kill()
	s.start()
	late := connect(t, s.path)
	s.send(1)
	late.expect(ordinary(0))

	must(t, readers[0].Close())
	peertest.Eventually(t, "the late client to be stored", func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		if len(s.kept) > 1+maxStored {
			t.Fatalf("the store has %d descriptors", len(s.kept))
		}
		return s.kept[fmt.Sprint("kept-", clientPrefix, maxStored+1)] != nil
	})
	s.awaitClients(maxStored)
}

func TestTheUnitsHaveRoomForTheClientsAndAsMuchAgain(t *testing.T) {
	for _, unit := range []string{"acpid.service", "user/acpid.service"} {
		text, err := os.ReadFile("../../packaging/systemd/" + unit)
		must(t, err)
		setting := func(name string) int {
			match := regexp.MustCompile(`(?m)^` + name + `=(\d+)`).FindSubmatch(text)
			if match == nil {
				t.Fatalf("%s lacks %s=", unit, name)
			}
			value, err := strconv.Atoi(string(match[1]))
			must(t, err)
			return value
		}
		if store, limit := setting("FileDescriptorStoreMax"), setting("LimitNOFILE"); store < 2*maxStored || limit < 2*store {
			t.Errorf("%s has a store of %d and a limit of %d for %d clients", unit, store, limit, maxStored)
		}
	}
}
