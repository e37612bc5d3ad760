package ctl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"acpid-ng/internal/event"
	"acpid-ng/rules/config"
)

// An eventSpec is an event as the command line gives it, and as Inject takes it.
type eventSpec struct {
	text   string
	fields event.Fields
}

func message(name event.Name, text string) eventSpec {
	return eventSpec{string(name), event.Fields{event.FieldText: text}}
}

func (s eventSpec) parse() (*event.Event, error) {
	ev, err := event.Parse(s.text, s.fields)
	if err != nil {
		return nil, usageError{err}
	}
	return ev, nil
}

// addMessageFlags lets a command take its event in devd's or apmd's words.
func addMessageFlags(cmd *cobra.Command) {
	cmd.Flags().String("devd", "", "take the event from a devd `LINE`")
	cmd.Flags().String("apm", "", "take the event from an APM `NAME`, such as SUSPENDREQ")
	cmd.ValidArgsFunction = completeEventAndFields
}

// readEvent finds the one event that a command's arguments and flags give.
func readEvent(cmd *cobra.Command, args []string, cfg config.Config) (eventSpec, error) {
	given := slices.DeleteFunc([]string{"devd", "apm", "pwr"}, func(flag string) bool { return !cmd.Flags().Changed(flag) })
	switch {
	case len(given) == 0 && len(args) == 0:
		return eventSpec{}, usagef("which event? Give a name such as lid.close, or an acpid line")
	case len(given) == 0:
		text, fields := event.SplitFields(args)
		return eventSpec{text, fields}, nil
	case len(given) > 1:
		return eventSpec{}, usagef("--%s and --%s each give an event; use one of them", given[0], given[1])
	case len(args) > 0:
		return eventSpec{}, usagef("unexpected %q beside --%s; put all of its value in one pair of quotes", args[0], given[0])
	}
	name := map[string]event.Name{"devd": event.MessageDevd, "apm": event.MessageAPM, "pwr": event.MessagePwr}[given[0]]
	text, err := cfg.CheckMessage(name, cmd.Flags().Lookup(given[0]).Value.String())
	if err != nil {
		return eventSpec{}, usageError{fmt.Errorf("--%s: %w", given[0], err)}
	}
	return message(name, text), nil
}

func completeEvent(_ *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	var names []cobra.Completion
	// After a +, the next key of a combination is completed.
	head := ""
	if i := strings.LastIndexByte(typed, '+'); i >= 0 {
		head, typed = typed[:i+1], "key."+typed[i+1:]
	}
	for _, kind := range kindsFor(typed) {
		if name := string(kind.Name); len(args) == 0 && strings.HasPrefix(name, typed) {
			if head != "" {
				name = head + strings.TrimPrefix(name, "key.")
			}
			names = append(names, cobra.CompletionWithDesc(name, kind.Summary))
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

func completeEventAndFields(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	if len(args) == 0 {
		return completeEvent(cmd, args, typed)
	}
	var keys []cobra.Completion
	for _, key := range append(slices.Clip(event.KindOf(event.Name(args[0])).Fields), event.FieldDevice) {
		if strings.HasPrefix(key, typed) {
			keys = append(keys, key+"=")
		}
	}
	return keys, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
}
