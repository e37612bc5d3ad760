package ctl

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"acpid-ng/internal/text/textfile"
	"acpid-ng/rules"
	"acpid-ng/service"
	"acpid-ng/service/timeline"
)

// exitUnreadable is test's status for a timeline or rule that it cannot play.
const exitUnreadable exitStatus = 2

func (a *app) testCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "test FILE...",
		Short: "Play timelines on the rules, with a made-up machine and clock",
		Long: `Play each timeline FILE on the daemon's own engine, and print what the rules do.
Nothing is run, and no time passes. A FILE of - is standard input.

A timeline has one of these on each line:
  given LIST, set LIST     the state at boot, or a change: battery battery=50%
  EVENT [KEY=VALUE...]     as for explain: lid.close, key.f13 hold=3s
  wait TIME
  sleep [KIND], wake       somebody else asks for a sleep; the machine wakes
  login USER, logout USER
  reload, restart, crash   these happen to the daemon
  rules PATH...            use these rule files, in place of the rule flags
  action RULE takes TIME | fails | sleeps [KIND] | succeeds
  way WAY fails | impossible | works
  inhibitor sleep | shutdown | none
  expect RULE... | nothing the actions since the last such line; RULE:undo
  expect machine awake | asleep | off

The exit status is 1 if an expectation fails, and 2 if a file cannot be read.`,
		Example: `  acpictl test /usr/share/doc/acpid-ng/examples/timelines/lid-grace.timeline
  printf '%s\n' 'given battery' lid.close 'wait 1min' | acpictl test -`,
		Args: func(_ *cobra.Command, files []string) error {
			if len(files) == 0 {
				return usagef("which timeline? Name a file, or - for standard input")
			}
			return nil
		},
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault),
		RunE: func(cmd *cobra.Command, files []string) error {
			a.askService(cmd)
			// The daemon only warns of this, but here a slip would let "expect nothing" pass.
			if _, err := os.Stat(a.rules.EventsDir.Name); cmd.Flags().Changed("confdir") && errors.Is(err, fs.ErrNotExist) {
				return usagef("the folder %q does not exist", a.rules.EventsDir.Name)
			}
			timelines, problems := a.readTimelines(files, cmd.InOrStdin())
			if problems != nil {
				a.err.problems("", problems)
				return exitUnreadable
			}
			return a.playTimelines(timelines)
		},
	}
	addRuleFlags(cmd, &a.rules)
	return a.withJSON(cmd)
}

// readTimelines tells of a faulty rule once, however many timelines use it.
func (a *app) readTimelines(files []string, stdin io.Reader) (timelines []*timeline.Timeline, problems rules.Problems) {
	opts := timeline.Options{Config: &a.rules}
	if a.daemon.user {
		opts.User = service.OwnUser()
	}
	reader := timeline.NewReader(opts)
	for _, file := range files {
		text, unreadable := readFileOrInput(file, stdin)
		if unreadable != nil {
			problems.Fail(rules.Position{File: file, Line: unreadable.Line}, unreadable.Cause, unreadable.Cure)
			continue
		}
		t, found := reader.Read(file, text)
		timelines = append(timelines, t)
		problems = append(problems, slices.DeleteFunc(found, func(p rules.Problem) bool { return slices.Contains(problems, p) })...)
	}
	a.err.problems("", reader.Skipped)
	return timelines, problems
}

// readFileOrInput also takes a pipe, such as the shell's <(...).
func readFileOrInput(path string, stdin io.Reader) (string, *textfile.Problem) {
	if path == "-" {
		return textfile.ReadFrom(stdin)
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return "", &textfile.Problem{Cause: "this is a folder", Cure: "name the timelines in it, as in " + strings.TrimSuffix(path, "/") + "/*.timeline"}
	}
	file, err := os.Open(path)
	if err != nil {
		return "", textfile.AccessProblem(path, err)
	}
	defer file.Close()
	return textfile.ReadFrom(file)
}

func (a *app) playTimelines(timelines []*timeline.Timeline) error {
	var results []timeline.Result
	var status error
	for i, t := range timelines {
		result, problems := t.Play()
		if problems != nil {
			a.err.problems("", problems)
			status = exitUnreadable
			break
		}
		if a.json {
			results = append(results, result)
		} else {
			if i > 0 {
				a.out.line()
			}
			a.out.trace(result.Trace)
		}
		if f := result.Failure; f != nil {
			status = exitFailure
			a.err.paragraph("", bold(rules.Position{File: result.File, Line: f.Line}.String()+":"), red("expected"), plain(shortList(f.Expected)+","), red("got"), plain(shortList(f.Got)))
		} else if !a.json {
			a.out.line(bold(result.File+": "), green("passed"))
		}
	}
	if a.json {
		a.out.json(neverNull(results))
	}
	return status
}

// shortList keeps a long wait's actions from filling the screen.
func shortList(words string) string {
	const most = 20
	all := strings.Fields(words)
	if len(all) <= most {
		return words
	}
	return fmt.Sprintf("%s and %d more", strings.Join(all[:most], " "), len(all)-most)
}

func (p *printer) trace(entries []timeline.Entry) {
	t := newEventTable()
	for _, e := range entries {
		at := faint(sinceBoot(time.Duration(e.TimeUsec) * time.Microsecond))
		switch {
		case e.Event != nil:
			t.addRecord(at, e.Event)
		case e.Outcome != nil:
			t.addOutcome(at, number(e.Sequence), e.Outcome)
		default:
			t.add(at, span{}, yellow(e.Subject), plain(e.Note))
		}
	}
	t.flush(p)
}

// sinceBoot reads like a clock whose hours go on counting: 26:03:00, or 0:00:01.200.
func sinceBoot(d time.Duration) string {
	text := fmt.Sprintf("%d:%02d:%02d.%03d", d/time.Hour, d%time.Hour/time.Minute, d%time.Minute/time.Second, d%time.Second/time.Millisecond)
	return strings.TrimSuffix(text, ".000")
}
