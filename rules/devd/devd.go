// Package devd is the front end for FreeBSD's devd.conf: it parses the files,
// and words events as FreeBSD's kernel would.
package devd

import (
	"cmp"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"acpid-ng/rules"
)

const language rules.Language = "devd"

// Load reads a devd.conf and the directories that it names. If the file is
// optional and absent, it reads the fallback directories.
func Load(l *rules.Loader, conf rules.Path, fallback ...string) *rules.Book {
	tree := fileTree{loader: l, seen: map[string]bool{}, borrowing: newBorrowing()}
	tree.read(conf, fallback)
	tree.borrowing.tell(l)
	v := &vocabulary{settings: tree.settings}
	book := &rules.Book{Language: language, Read: v.read}

	names := map[string]bool{}
	for _, s := range tree.statements {
		s.rule.Name = uniqueName(s.rule.Position, names)
		s.checkActionSize(tree.settings, &l.Problems)
		if !s.rule.Refused {
			s.rule.Refused = !l.Admit(&s.rule)
		}
	}
	slices.SortStableFunc(tree.statements, func(a, b *statement) int { return cmp.Compare(b.priority, a.priority) })
	reviewer := newReviewer(tree.settings)
	for _, s := range tree.statements {
		r := reviewer.reachOf(s)
		s.bind(v, r.wordings)
		reviewer.review(&r)
		book.Ranking = append(book.Ranking, &s.rule)
		if !s.rule.Refused {
			book.Rules = append(book.Rules, &s.rule)
		}
	}
	l.Problems = append(l.Problems, reviewer.problems()...)
	return book
}

// uniqueName is devd-LINE for devd.conf, and devd-NAME-LINE for NAME.conf.
func uniqueName(at rules.Position, taken map[string]bool) string {
	name := "devd-"
	if base := strings.TrimSuffix(filepath.Base(at.File), ".conf"); base != "devd" {
		name += base + "-"
	}
	name += strconv.Itoa(at.Line)
	if taken[name] && at.Column > 1 {
		name += "-" + strconv.Itoa(at.Column)
	}
	unique := name
	for n := 2; taken[unique]; n++ {
		unique = name + "." + strconv.Itoa(n)
	}
	taken[unique] = true
	return unique
}
