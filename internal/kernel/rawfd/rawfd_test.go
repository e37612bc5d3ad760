package rawfd

import (
	"errors"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/peertest"
)

func TestDuplicateOutlivesItsFile(t *testing.T) {
	r, w, err := os.Pipe()
	peertest.Must(t, err)
	defer w.Close()
	fd, err := Duplicate(r)
	peertest.Must(t, err)
	defer unix.Close(fd)
	if err := Use(r, func(int) error { return unix.EIO }); !errors.Is(err, unix.EIO) {
		t.Errorf("the function's error came back as %v", err)
	}
	peertest.Must(t, r.Close())

	if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); err != nil || flags&unix.FD_CLOEXEC == 0 {
		t.Errorf("not close-on-exec: %#x, %v", flags, err)
	}
	if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0); err != nil || flags&unix.O_NONBLOCK == 0 {
		t.Errorf("made blocking: %#x, %v", flags, err)
	}
	for _, unusable := range []*os.File{r, nil} {
		if _, err := Duplicate(unusable); err == nil {
			t.Errorf("duplicated %v", unusable)
		}
	}
}
