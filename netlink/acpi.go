package netlink

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/mdlayher/genetlink"
	mdnetlink "github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/internal/source"
)

// ACPISource is the name under which the ACPI family reports health and faults.
const ACPISource = "netlink"

const (
	acpiFamily     = "acpi_event"
	acpiGroup      = "acpi_mc_group"
	acpiStoreName  = "acpi"
	acpiDevicesDir = "/sys/bus/acpi/devices"
	acpiBufferSize = 1024
	acpiRetryDelay = 250 * time.Millisecond
)

// The layout of a message: its one attribute is a struct acpi_genl_event.
const (
	acpiAttribute   = 1
	acpiBusIDOffset = 20
	acpiBusIDEnd    = 35
	acpiTypeOffset  = 36
	acpiDataOffset  = 40
	acpiPayloadSize = 44
)

var errNoACPI = errors.New("the kernel has no " + acpiFamily + " netlink family here: ACPI is off, or this is a private network namespace")

type acpiListener struct {
	env          source.Env
	socket       *socket
	family       uint16
	devicesDir   string
	beforeButton func()
}

// OpenACPI listens to the notifications of the kernel's ACPI drivers. It calls
// beforeButton, unless that is nil, before it emits the press of a button.
func OpenACPI(env source.Env, beforeButton func()) (source.Source, error) {
	family, group, err := findGroup(acpiFamily, acpiGroup)
	if errors.Is(err, os.ErrNotExist) {
		return nil, errNoACPI
	}
	if err != nil {
		return nil, fmt.Errorf("look up the %s netlink family: %w", acpiFamily, err)
	}
	s, err := openSocket(env.Store, acpiStoreName, unix.NETLINK_GENERIC, acpiBufferSize, group)
	if err != nil {
		return nil, err
	}
	env.Report(source.Health{Source: ACPISource, State: source.OK})
	return &acpiListener{env, s, family, acpiDevicesDir, beforeButton}, nil
}

// findGroup asks on a socket of its own, where no event can pass for the reply.
func findGroup(familyName, groupName string) (family uint16, group uint32, err error) {
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return 0, 0, err
	}
	defer conn.Close()
	found, err := conn.GetFamily(familyName)
	if err != nil {
		return 0, 0, err
	}
	for _, g := range found.Groups {
		if g.Name == groupName {
			return found.ID, g.ID, nil
		}
	}
	return 0, 0, fmt.Errorf("it has no group %s", groupName)
}

func (l *acpiListener) Run(ctx context.Context) {
	context.AfterFunc(ctx, func() { _ = l.socket.close() })
	for {
		datagram, err := l.socket.receive()
		switch {
		case err == nil:
			l.emit(datagram)
		case errors.Is(err, os.ErrClosed):
			if source.Unneeded(ctx) {
				l.socket.forget()
			}
			return
		case errors.Is(err, ErrOverflow):
			l.env.Fault(ACPISource, "overflow")
		default:
			l.env.Fault(ACPISource, "read error")
			l.env.Log.Debug("cannot read ACPI events", "error", err)
			time.Sleep(acpiRetryDelay)
		}
	}
}

func (l *acpiListener) emit(datagram []byte) {
	notifications, err := decodeACPI(datagram, l.family)
	if err != nil {
		l.env.Fault(ACPISource, "malformed message")
	}
	for _, n := range notifications {
		ev := event.FromLine(n.line())
		if n.busID != "" {
			ev.Device = n.busID
		}
		if path := l.firmwarePath(n.busID); path != "" {
			ev.Fields[event.FieldPath] = path
		}
		if l.beforeButton != nil && ev.FromFirmware() {
			l.beforeButton()
		}
		l.env.Emit(ev)
	}
}

// firmwarePath is empty for a bus id that names no ACPI device.
func (l *acpiListener) firmwarePath(busID string) string {
	if !filepath.IsLocal(busID) {
		return ""
	}
	return sysfs.Attribute(filepath.Join(l.devicesDir, busID), "path")
}

type acpiNotification struct {
	class, busID string
	kind, data   uint32
}

func (n acpiNotification) line() string {
	return fmt.Sprintf("%s %s %08x %08x", n.class, n.busID, n.kind, n.data)
}

// decodeACPI returns the family's notifications in a datagram, up to any error.
func decodeACPI(datagram []byte, family uint16) ([]acpiNotification, error) {
	messages, err := splitMessages(datagram)
	if err != nil {
		return nil, err
	}
	var notifications []acpiNotification
	for _, message := range messages {
		if message.Header.Type != family {
			continue
		}
		payload, err := acpiPayload(message.Data)
		if err != nil {
			return notifications, err
		}
		notifications = append(notifications, acpiNotification{
			class: acpiString(payload[:acpiBusIDOffset]),
			busID: acpiString(payload[acpiBusIDOffset:acpiBusIDEnd]),
			kind:  binary.NativeEndian.Uint32(payload[acpiTypeOffset:]),
			data:  binary.NativeEndian.Uint32(payload[acpiDataOffset:]),
		})
	}
	return notifications, nil
}

func acpiPayload(message []byte) ([]byte, error) {
	attributes, err := mdnetlink.UnmarshalAttributes(message[min(unix.GENL_HDRLEN, len(message)):])
	if err != nil {
		return nil, err
	}
	for _, attribute := range attributes {
		if attribute.Type == acpiAttribute && len(attribute.Data) >= acpiPayloadSize {
			return attribute.Data, nil
		}
	}
	return nil, errors.New("no event attribute")
}

// acpiString reads a C string. A newline in it would forge a second line.
func acpiString(field []byte) string {
	return strings.ReplaceAll(unix.ByteSliceToString(field), "\n", " ")
}
