package acpid

import (
	"strings"
	"testing"

	"acpid-ng/rules"
)

func TestAVariableThatWouldBeEmptyIsAnError(t *testing.T) {
	for text, words := range map[string]string{
		`on=lid.close / action=rm -rf "vol/$ACPID_FIELD_LABEL"`:          "do not set",
		`on=lid.close / action=sh -c 'rm -rf vol/${ACPID_FIELD_LABEL}'`:  "do not set",
		`event=lid / when=ac / action=echo $ACPID_FIELD_PERCENT`:         "use on=",
		`while=ac / action=true / undo=echo $ACPID_FIELD_LABEL`:          "do not set",
		`on=disk.add / action=echo $ACPID_FIELD_label`:                   "ACPID_FIELD_LABEL?",
		`on=lid.close / action=rm -rf vol/$ACPID_FIELD_LABEL-old`:        "do not set",
		`on=lid.close / action=rm -rf "vol/${ACPID_FIELD_LABEL:-}"`:      "do not set",
		`on=lid.close / action=rm -rf vol/${ACPID_FIELD_LABEL#a}`:        "do not set",
		`on=sleep.resume / action=rm -rf vol/$ACPID_LINE`:                "sleep.resume does not set",
		`while=ac / action=rm -rf vol/$ACPID_LINE`:                       "does not set",
		`on=disk.add / action=echo $ACPID_LABEL`:                         "ACPID_FIELD_LABEL?",
		`on=disk.add / action=echo $ACPID_FEILD_LABEL`:                   "ACPID_FIELD_LABEL?",
		`on=disk.add / action=echo $ACPID_DEVCE`:                         "ACPID_DEVICE?",
		`on=disk.add lid.close / action=rm -rf vol/$ACPID_FIELD_LABEL`:   "lid.close does not set",
		`on=disk.add lid.close / action=rm -rf "${ACPID_FIELD_LABEL}"/*`: "lid.close does not set",
	} {
		wantProblem(t, text, rules.Error, words)
	}
	wantProblem(t, "on=lid.close / action=echo ${ACPID_FIELD_LABEL:-none}", rules.Warning, "do not set")
	if set := loadText(t, onLid+"action=echo ${ACPID_FIELD_X:-a}; rm -rf vol/$ACPID_FIELD_LABEL"); set.Len() != 0 {
		t.Errorf("a warning hides the error: %v", set.Problems)
	}
	wantProblem(t, "event=lid / action=echo $ACPID_FIELD_LABEL", rules.Warning, "do not set")
}

func TestVariablesThatMayBeMeant(t *testing.T) {
	for _, text := range []string{
		"on=disk.add / action=rm -rf vol/$ACPID_FIELD_LABEL",
		"on=disk.add lid.close / action=echo $ACPID_EVENT $ACPID_FIELD_LABEL",
		"on=disk.add lid.close / action=rm -rf vol/${ACPID_FIELD_LABEL:?}",
		`on=disk.add lid.close / action=[ -n "$ACPID_FIELD_LABEL" ] && ls /media/$ACPID_FIELD_LABEL`,
		`on=ac.online lid.close / action=echo "$ACPID_FIELD_PERCENT/100"`,
		"on=* / match=label . / action=rm -rf vol/$ACPID_FIELD_LABEL",
		"on=lid.close / action=env | grep ACPID_FIELD_P",
		"on=lid.close / action=ACPID_FIELD_X=1; echo $ACPID_FIELD_X",
		"on=lid.close / action=echo $ACPID_SPOOL /run/$ACPID_RULE",
	} {
		if set := loadText(t, strings.ReplaceAll(text, " / ", "\n")); set.Len() != 1 || len(set.Problems) > 0 {
			t.Errorf("%q: %v", text, set.Problems)
		}
	}
}
