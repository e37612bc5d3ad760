package report

import "testing"

func TestWhichPIDsAnActionCanHaveHad(t *testing.T) {
	for pids, want := range map[PIDs]map[int]bool{
		{}: {0: true, 7: true},
		{Shell: 5, After: 10, Last: 13, Except: 11}: {5: true, 10: false, 11: false, 13: true, 14: false},
		{After: 10, Last: 13}:                       {0: false, 11: true},
		{After: 900, Last: 3}:                       {900: false, 901: true, 3: true, 4: false},
	} {
		for pid, held := range want {
			if pids.Holds(pid) != held {
				t.Errorf("%+v holds %d: %t", pids, pid, !held)
			}
		}
	}
}
