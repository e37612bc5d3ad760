// Package devices holds the feeds: the sources of device, network, mount, display and
// core dump events, which are open only while something needs them.
package devices

import (
	"context"
	"errors"
	"fmt"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/source"
	"acpid-ng/netlink"
)

const (
	// retryDelay keeps an error that persists from spinning the processor.
	retryDelay    = time.Second
	overflowCause = "the kernel's queue overflowed, so brief changes may be missed"
)

// Open starts listening to one feed. The feed reports its own health, a
// failure to open included, and leaves the status when its Run returns.
func Open(env source.Env, name event.Feed) (source.Source, error) {
	f := feed{Env: env, name: name}
	s, err := f.open()
	if err != nil {
		f.report(source.Failed, err.Error())
		return nil, fmt.Errorf("open the %s feed: %w", name, err)
	}
	return s, nil
}

// A feed is the part that the feeds have in common.
type feed struct {
	source.Env
	name event.Feed
}

func (f feed) open() (source.Source, error) {
	switch f.name {
	case event.FeedUevents:
		return openUevents(f)
	case event.FeedNetwork:
		return openNetwork(f)
	case event.FeedMounts:
		return openMounts(f, hostMounts)
	case event.FeedCoreDumps:
		return openCoreDumps(f, coreFolder, corePattern)
	case event.FeedDisplays:
		return openDisplays(f)
	default:
		return nil, errors.New("there is no such feed")
	}
}

func (f feed) report(state source.Condition, detail string) {
	f.Report(source.Health{Source: string(f.name), State: state, Detail: detail})
}

// follow calls next until ctx ends. After any error it has catchUp read the
// state anew and emit the differences.
func (f feed) follow(ctx context.Context, next, catchUp func() error) {
	for ctx.Err() == nil {
		err := next()
		if errors.Is(err, netlink.ErrOverflow) {
			f.Fault(string(f.name), overflowCause)
			err = catchUp()
		}
		f.retryAfter(ctx, err, catchUp)
	}
}

// retryAfter reports err, unless it is nil, and then repeats catchUp until that
// succeeds or ctx ends.
func (f feed) retryAfter(ctx context.Context, err error, catchUp func() error) {
	for err != nil && ctx.Err() == nil {
		f.Fault(string(f.name), "reading failed")
		f.report(source.Failed, err.Error())
		select {
		case <-ctx.Done():
			return
		case <-time.After(retryDelay):
		}
		if err = catchUp(); err == nil {
			f.report(source.OK, "")
		}
	}
}

func (f feed) emitAll(events []*event.Event) {
	for _, ev := range events {
		f.Emit(ev)
	}
}
