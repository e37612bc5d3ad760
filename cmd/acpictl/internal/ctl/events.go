package ctl

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"acpid-ng/internal/event"
)

// An eventKind is an entry of the catalog, as --json prints it.
type eventKind struct {
	Name     event.Name `json:"name"`
	Summary  string     `json:"summary"`
	Fields   []string   `json:"fields"`
	Opposite event.Name `json:"opposite,omitempty"`
	Line     string     `json:"line,omitempty"`
}

func (a *app) eventsCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:   "events [WORD]",
		Short: "List the event names and their fields",
		Long: `List the names that on= takes, each with its fields. An action finds a field
in $ACPID_FIELD_<KEY>. With a WORD, list only the names that contain it.
The hundreds of private keys are listed only for a WORD that starts with "key.".`,
		Example:           "  acpictl events battery\n  acpictl events key.kp",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: completeEvent,
		RunE: func(_ *cobra.Command, args []string) error {
			word := strings.ToLower(strings.Join(args, ""))
			var kinds []eventKind
			for _, k := range kindsFor(word) {
				if strings.Contains(string(k.Name), word) {
					kinds = append(kinds, eventKind{k.Name, k.Summary, neverNull(k.Fields), k.Opposite, k.Line})
				}
			}
			if len(kinds) == 0 {
				return usagef("no event name contains %q", word)
			}
			a.printKinds(kinds)
			return nil
		},
	})
}

// kindsFor returns the catalog, and the private keys too if word asks for keys.
func kindsFor(word string) []event.Kind {
	if !strings.HasPrefix(word, "key.") {
		return event.Catalog()
	}
	return slices.Concat(event.Catalog(), slices.DeleteFunc(event.KeyKinds(), func(k event.Kind) bool { return !k.Name.Private() }))
}

func (a *app) printKinds(kinds []eventKind) {
	if a.json {
		a.out.json(kinds)
		return
	}
	const fewFields = 4
	t := newTable("NAME", "MEANING [FIELDS]")
	for i, kind := range kinds {
		var fields span
		switch {
		// Only on a terminal: a pipe may lead to grep, which needs whole lines.
		case a.out.columns > 0 && i > 0 && len(kind.Fields) > fewFields && slices.Equal(kind.Fields, kinds[i-1].Fields):
			fields = faint("[as above]")
		case len(kind.Fields) > 0:
			fields = faint("[" + strings.Join(kind.Fields, " ") + "]")
		}
		t.add(plain(string(kind.Name)), plain(kind.Summary), fields)
	}
	t.flush(a.out)
}
