package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	sd "github.com/coreos/go-systemd/v22/daemon"

	"acpid-ng/dbus"
	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/rules"
	"acpid-ng/service/dispatch"
	"acpid-ng/service/internal/rundir"
)

// loadRules reads the rules off the loop, so that events go on under the old ones
// until the new are whole.
func (d *daemon) loadRules(previous *rules.Set) (report.Reload, dispatch.Needs) {
	set := d.Rules.Load(previous)
	err := saveLastGood(d.dir, set)
	if err != nil {
		d.log.Warn("a rule file that breaks will lose its last good version at a restart", "error", err)
	}
	for _, problem := range set.Problems {
		level := slog.LevelWarn
		if problem.Severity == rules.Error {
			level = slog.LevelError
		}
		d.log.Log(context.Background(), level, problem.Public(d.privilegedCheckCommand()).String())
	}
	needs := dispatch.NeedsOf(set)
	d.loop.Do(func() {
		d.dispatcher.SetRules(set, needs)
		d.memory.noteWork(d.loop)
	})
	return report.Reload{Rules: set.Len(), Problems: set.Problems}, needs
}

// provide takes the locks and opens the sources that the rules need, and no others.
func (d *daemon) provide(needs dispatch.Needs) {
	d.loop.Do(func() {
		d.checkRoom()
		d.updateClaims()
	})
	// A sleep would wait in vain for a daemon that is not on the system bus.
	d.mark(guardFile, needs.Events[event.SleepRequest] && d.Bus != dbus.None && d.Bus != dbus.Session)
	d.feeds.update(func() { d.feeds.forRules = needs.Feeds })
}

// updateClaims holds logind's keys and lid only while their events come here and actions can start.
// Otherwise nobody would act on them. It runs on the loop.
func (d *daemon) updateClaims() {
	_, needs := d.dispatcher.Rules()
	switch link := d.system; {
	case link != nil && !link.tried:
		// The locks that the last process held must not lapse meanwhile.
	case d.room.full, link != nil && (!link.atSeat || !link.hears):
		d.logind.SetClaims(nil)
	default:
		d.logind.SetClaims(needs.Claims)
	}
}

func (d *daemon) reload(ctx context.Context) report.Reload {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	d.manager.Send(sd.SdNotifyMonotonicUsec() + sd.SdNotifyReloading)
	var previous *rules.Set
	d.loop.Do(func() { previous, _ = d.dispatcher.Rules() })
	loaded, needs := d.loadRules(previous)
	d.provide(needs)
	if input := d.feeds.input; input != nil {
		input.Bind(needs.Bindings)
	}
	ctx, cancel := context.WithTimeout(ctx, busPatience)
	defer cancel()
	d.logind.AwaitAttempt(ctx)
	d.loop.Do(func() {
		d.reloads++
		d.log.Info("reloaded", "rules", loaded.Rules, "problems", len(loaded.Problems))
		d.health.announce(sd.SdNotifyReady)
	})
	return loaded
}

// reloadSocket is how `systemctl reload` waits for the end of a reload. A signal
// has no answer, the bus may be absent, and Type=notify-reload needs systemd 253.
const reloadSocket = "reload"

func (d *daemon) serveReloads() {
	path := filepath.Join(d.dir.Path, reloadSocket)
	_ = os.Remove(path)
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	if err != nil {
		d.log.Warn("acpid --reload will not work; SIGHUP does", "error", err)
		return
	}
	d.inputs.Go(func(ctx context.Context) {
		context.AfterFunc(ctx, func() { _ = listener.Close() })
		for ctx.Err() == nil {
			conn, err := listener.AcceptUnix()
			if err != nil {
				// Out of descriptors, most likely.
				select {
				case <-time.After(time.Second):
				case <-ctx.Done():
				}
				continue
			}
			loaded := d.reload(ctx)
			_, _ = fmt.Fprintf(conn, "%s loaded, %s\n", count(loaded.Rules, "rule"), count(len(loaded.Problems), "problem"))
			_ = conn.Close()
		}
	})
}

// RequestReload has the daemon that serves a socket reload, and returns its
// summary when it has.
func RequestReload(socket string) (string, error) {
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: filepath.Join(rundir.Beside(socket), reloadSocket)})
	if err != nil {
		return "", fmt.Errorf("cannot reach a running acpid: %w", err)
	}
	defer conn.Close()
	summary, err := io.ReadAll(conn)
	if err == nil && len(summary) == 0 {
		err = errors.New("the daemon ended during the reload")
	}
	return strings.TrimSpace(string(summary)), err
}
