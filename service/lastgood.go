package service

import (
	"errors"

	"acpid-ng/rules"
	"acpid-ng/service/internal/rundir"
)

const lastGoodFile = "last-good.json"

// savedTexts are the texts in force, which a later daemon of the same boot falls back on.
type savedTexts struct {
	Boot  string
	Files []savedText
}

// A savedText holds bytes, since JSON would change a string that is not UTF-8.
type savedText struct {
	Path, Text []byte
	Public     bool
}

func saveLastGood(dir *rundir.Dir, set *rules.Set) error {
	saved := savedTexts{Boot: rundir.BootID()}
	for path, good := range set.GoodTexts() {
		saved.Files = append(saved.Files, savedText{[]byte(path), []byte(good.Text), good.Public})
	}
	err := rundir.Save(dir, lastGoodFile, saved)
	if err != nil {
		// The older texts could bring back a rule that is now off.
		return errors.Join(err, dir.Mark(lastGoodFile, false))
	}
	return nil
}

// readLastGood returns the previous set for a daemon's first load, or nil.
func readLastGood(dir *rundir.Dir) *rules.Set {
	saved := rundir.Read[savedTexts](dir, lastGoodFile)
	if saved == nil || saved.Boot == "" || saved.Boot != rundir.BootID() {
		return nil
	}
	texts := make(map[string]rules.GoodText, len(saved.Files))
	for _, file := range saved.Files {
		texts[string(file.Path)] = rules.GoodText{Text: string(file.Text), Public: file.Public}
	}
	return rules.RestoredSet(texts)
}
