package dbus

import (
	"bytes"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/internal/event"
	"acpid-ng/internal/systemd/busfilter"
)

const (
	// maxBody leaves room for the longest event line and its fields. Only
	// privileged methods need more than maxPublicBody.
	maxBody       = 4 * event.MaxLine
	maxPublicBody = 512
)

// An incoming is a call or signal whose body is not yet decoded.
type incoming struct {
	kind                                   godbus.Type
	wantsReply                             bool
	serial                                 uint32
	sender, path, iface, member, signature string
	// raw is the whole message, or nil if it was too large to keep.
	raw []byte
}

// store decodes the body. The caller has checked the signature.
func (in *incoming) store(args ...any) error {
	msg, err := godbus.DecodeMessage(bytes.NewReader(in.raw))
	if err != nil {
		return err
	}
	return godbus.Store(msg.Body, args...)
}

// divertTo gives godbus only the answers to our own calls, and receive the rest.
// godbus would decode whatever any user sends, and start a goroutine for each call.
func divertTo(receive func(*incoming)) busfilter.Filter {
	return func(msg *busfilter.Message) (pass bool, err error) {
		if msg.Type == godbus.TypeMethodReply || msg.Type == godbus.TypeError {
			return true, nil
		}
		in := &incoming{
			kind:       msg.Type,
			wantsReply: msg.Flags&godbus.FlagNoReplyExpected == 0,
			serial:     msg.Serial,
			sender:     string(msg.Field(godbus.FieldSender)),
			path:       string(msg.Field(godbus.FieldPath)),
			iface:      string(msg.Field(godbus.FieldInterface)),
			member:     string(msg.Field(godbus.FieldMember)),
			signature:  string(msg.Field(godbus.FieldSignature)),
		}
		if in.sender == "" {
			return false, nil
		}
		if msg.BodySize <= maxPublicBody || msg.BodySize <= maxBody && methods[in.member].privileged {
			in.raw, err = msg.Take()
		}
		if err == nil {
			receive(in)
		}
		return false, err
	}
}
