package service

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"acpid-ng/internal/source"
	"acpid-ng/rules"
)

func TestAWarningOfASecretRuleGivesOthersOnlyItsName(t *testing.T) {
	set := &rules.Set{Books: []*rules.Book{{Rules: []*rules.Rule{{Name: "open"}, {Name: "mine", Secret: true}}}}}
	warnings := []source.RuleWarning{{Rule: "mine", Text: "hold"}, {Rule: "open", Text: "lid"}, {Rule: "mine", Text: "grab"}}
	for privileged, want := range map[bool][]string{
		true:  {"hold", "lid", "grab"},
		false: {"rule mine has a warning, but the rule is secret; acpictl status as root shows it", "lid"},
	} {
		if diff := cmp.Diff(want, wordWarnings(warnings, set, privileged)); diff != "" {
			t.Errorf("privileged is %t:\n%s", privileged, diff)
		}
	}
}
