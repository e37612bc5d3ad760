package ere

import (
	"fmt"
	"strings"
	"sync"
	"testing"
)

const powerLine = "button/power PBTN 00000080 00000000"

type example struct {
	pattern      string
	opts         Options
	hits, misses []string
}

func (e example) check(t *testing.T, match func(string) bool) {
	t.Helper()
	for _, s := range e.hits {
		if !match(s) {
			t.Errorf("%.60q %+v misses %.60q", e.pattern, e.opts, s)
		}
	}
	for _, s := range e.misses {
		if match(s) {
			t.Errorf("%.60q %+v matches %.60q", e.pattern, e.opts, s)
		}
	}
}

func of(s ...string) []string { return s }

var examples = []example{
	{pattern: ``, hits: of("", "x")},
	{pattern: `button[ /]power`, hits: of(powerLine, "BUTTON POWER"), misses: of("button/lid", "button-power")},
	{pattern: `^button/power.*80 0+$`, hits: of(powerLine), misses: of(" "+powerLine, powerLine+" ")},
	{pattern: `^ab.*ba$`, hits: of("abba", "ab ba"), misses: of("aba")},
	{pattern: `^(a|b|c)(d|e|f)(g|h)$`, hits: of("adg", "cfh"), misses: of("axg", "adgg")},
	{pattern: `Lid`, opts: Options{MatchCase: true}, hits: of("a Lid"), misses: of("lid")},
	{pattern: `a|b+`, opts: Options{Whole: true}, hits: of("a", "BB"), misses: of("ab", "")},
	{pattern: `a)`, opts: Options{Whole: true}, hits: of("a)"), misses: of("a")},
	{pattern: `\<lid\>`, hits: of("lid", "button/lid x", "\xe9lid\xe9"), misses: of("solid", "lid0", "lid_")},
	{pattern: `a\<|\>a`, misses: of("a", "a a", " a ", "aa")},
	{pattern: `\<\>|\B`, hits: of("aa", "  "), misses: of("a", "a b")},
	{pattern: "\\`a\\'", hits: of("a"), misses: of("aa", "`a'")},
	{pattern: `^a{,2}$`, hits: of("", "aa"), misses: of("aaa")},
	{pattern: `^x+?y{2}?$`, hits: of("", "xxyy"), misses: of("y")},
	{pattern: `^a{2}{02}b**$`, hits: of("aaaab"), misses: of("aab")},
	{pattern: `^a{1000}$`, hits: of(strings.Repeat("a", 1000)), misses: of(strings.Repeat("a", 999))},
	{pattern: `[\d]`, hits: of(`\`, "d"), misses: of("1")},
	{pattern: `[a\]b]`, hits: of(`\b]`), misses: of("]")},
	{pattern: `[[.a.]][[=b=]]`, hits: of("Ab"), misses: of(".]=]")},
	{pattern: `[A-z]`, hits: of("a", "Z"), misses: of("_")},
	{pattern: `[a-Z]`, hits: of("m"), misses: of("_")},
	{pattern: `\d|\t|\n`, misses: of("1", "d", "D", "\t", "t")},
	{pattern: `\D`, hits: of("d"), misses: of("x")},
	{pattern: `\s`, hits: of("\v"), misses: of("\xa0")},
	{pattern: `^.$`, hits: of("\xe9"), misses: of("é")},
	{pattern: `é|k`, hits: of("é"), misses: of("É", "\u212a")},
	{pattern: `@`, misses: of("`")},
}

func mustCompile(tb testing.TB, pattern string, opts Options) *Pattern {
	tb.Helper()
	p, err := Compile(pattern, opts)
	if err != nil {
		tb.Fatalf("%.60q: %v", pattern, err)
	}
	return p
}

func TestMatch(t *testing.T) {
	long := strings.Repeat("0123456789", 300)
	for _, e := range append([]example{
		{pattern: long + "x?$", hits: of(long), misses: of(long[1:], long+"y")},
		{pattern: `\<a.b\>`, hits: of("\na\nb\n"), misses: of("a\n\nb")},
		{pattern: `(^a){2}`, misses: of("aaa")},
		{pattern: `^a$`, misses: of("a\n", "\na")},
	}, examples...) {
		p := mustCompile(t, e.pattern, e.opts)
		e.check(t, p.Match)
		if p.String() != e.pattern {
			t.Errorf("String() = %q, want %q", p, e.pattern)
		}
	}
}

func TestByCharacter(t *testing.T) {
	for _, e := range []example{
		{pattern: `^Caf.$`, hits: of("Café", "Caf\xe9", "Caf😀"), misses: of("Caf", "Cafés", "Caf\xa9\xc3")},
		{pattern: `^Caf[eé]$`, hits: of("Café", "cafe", "CAFÉ"), misses: of("Cafè", "Caf\xc3", "Caf\xe9")},
		{pattern: `^Café?$`, hits: of("Caf", "Café"), misses: of("Caf\xc3")},
		{pattern: `^.{4}$`, hits: of("Café", "\xff\xfe\xc3a"), misses: of("Céf")},
		{pattern: `^[^é]$`, hits: of("è", "\xc3"), misses: of("é", "É")},
		{pattern: `^[à-ÿ]+$`, hits: of("éÉÿŸ"), misses: of("e", "ā")},
		{pattern: `^[[.é.]][[=è=]]\ê$`, hits: of("ÉÈÊ")},
		{pattern: `^[[:alpha:]]+$`, hits: of("Café", "Cafe\u0301", "日本"), misses: of("a€", "\xe9")},
		{pattern: `^[[:lower:]]+$`, hits: of("Éé"), misses: of("日")},
		{pattern: `^[[:upper:]]é$`, opts: Options{MatchCase: true}, hits: of("Éé"), misses: of("éé", "ÉÉ")},
		{pattern: `^\w+\s\W$`, hits: of("Café\u2003€"), misses: of("Café é")},
		{pattern: `\<Café\>`, hits: of("«café»", "le Café"), misses: of("Cafés", "éCafé")},
		{pattern: `Caf\b|\bw`, hits: of("Caf€"), misses: of("Café")},
		{pattern: `f\Bé`, hits: of("Café")},
		{pattern: "\xc3", hits: of("\xc3a"), misses: of("é", "Ã", "\xc4", "\ufffd")},
		{pattern: `σ`, hits: of("Σ", "ς")},
		{pattern: `[Ā-ⅿ]`, misses: of("k", "s")},
	} {
		e.opts.ByCharacter = true
		e.check(t, mustCompile(t, e.pattern, e.opts).Match)
	}
	if _, err := Compile(strings.Repeat(`\w`, 30_000), Options{ByCharacter: true}); err == nil {
		t.Error("the classes of a pattern have no bound")
	}
	if length, possible := mustCompile(t, "É.", Options{ByCharacter: true}).Shortest("é"); length != 2 || !possible {
		t.Errorf("Shortest = %d, %v", length, possible)
	}
}

func TestErrors(t *testing.T) {
	for pattern, want := range map[string]string{
		`*`:                              ".*",
		`^*`:                             ".*",
		`a|+`:                            `\+`,
		`(a)\1`:                          `back-reference \1`,
		`(?i)a`:                          "Perl",
		`(a`:                             "( is never closed",
		`[a`:                             "[ is never closed",
		`[[:alpha]`:                      ":]",
		`[[:word:]]`:                     "not a character class",
		`[_-z]`:                          `"_-z"`,
		`[a-c-e]`:                        "put the - last",
		`a\`:                             "ends in a backslash",
		`a{x}`:                           `\{`,
		`a{2,1}`:                         "backwards",
		`a{1001}`:                        "over 1000",
		`a{99999999999999999999}`:        "over 1000",
		`(a{100}){100}`:                  "too large",
		`((a{1000}){1000}){1000}`:        "too large",
		strings.Repeat("a{999}", 1000):   "too large",
		strings.Repeat("(", 1<<20):       "nested too deeply",
		"a" + strings.Repeat("*", 1<<20): "nested too deeply",
	} {
		_, err := Compile(pattern, Options{})
		if err == nil || err.Cure == "" || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want an error with %q", pattern, err, want)
		}
	}
}

func TestWarnings(t *testing.T) {
	for pattern, want := range map[string]string{
		`\d\d`: "[0-9]", `\D`: "[^0-9]", `[\w]`: "backslash", `[:digit:]`: "[[:digit:]]", `lid|`: "extra |",
		`^lid|$`: "extra |", `^|lid$`: "extra |", `lid|^$`: "", `\w\.[[:digit:]](a|)`: "",
	} {
		got := mustCompile(t, pattern, Options{}).Warnings()
		if want == "" && len(got) != 0 || want != "" && (len(got) != 1 || !strings.Contains(got[0].Error(), want)) {
			t.Errorf("%q: got %q, want %q", pattern, got, want)
		}
	}
}

var typicalMisses = of(`button/foo17.*`, `^nomatch42 `, `button[ /]sleep`, `ibm/hotkey HKEY 00000080 00001005`, `(lid|dock)`, `\<lid\>`)

func TestTypicalPatternsNeedNoRegexp(t *testing.T) {
	for _, pattern := range append(of(`.*`, `button/power.*`, `^button/(lid|power) `), typicalMisses...) {
		p := mustCompile(t, pattern, Options{})
		if n := testing.AllocsPerRun(10, func() { p.Match(powerLine) }); n != 0 || p.regexp != nil {
			t.Errorf("%q: %v allocations, regexp %v", pattern, n, p.regexp)
		}
	}
}

func TestConcurrentFirstUse(t *testing.T) {
	p := mustCompile(t, `\<power [a-z]+`, Options{})
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			if !p.Match(powerLine) || p.Match("power 1") {
				t.Error("wrong answer")
			}
		})
	}
	group.Wait()
}

// FuzzMatch checks that the shortcuts and the fenced subject never change an answer.
func FuzzMatch(f *testing.F) {
	for _, e := range examples {
		for _, s := range append(e.hits, e.misses...) {
			f.Add(e.pattern, s, e.opts.MatchCase, e.opts.Whole, false)
			f.Add(e.pattern, s, e.opts.MatchCase, e.opts.Whole, true)
		}
	}
	f.Fuzz(func(t *testing.T, pattern, subject string, matchCase, whole, byCharacter bool) {
		opts := Options{MatchCase: matchCase, Whole: whole, ByCharacter: byCharacter}
		p, err := Compile(pattern, opts)
		if err != nil {
			if err.Cause == "" || err.Cure == "" {
				t.Fatalf("unclear error %v", err)
			}
			return
		}
		slow := &Pattern{source: pattern, opts: opts, prefilters: []prefilter{{}}, wordEdges: true}
		if got, want := p.Match(subject), slow.Match(subject); got != want {
			t.Fatalf("%q %+v on %q: got %v, want %v", pattern, opts, subject, got, want)
		}
	})
}

func BenchmarkMiss(b *testing.B) {
	for _, pattern := range typicalMisses {
		b.Run(pattern, func(b *testing.B) {
			p := mustCompile(b, pattern, Options{})
			b.ReportAllocs()
			for b.Loop() {
				p.Match(powerLine)
			}
		})
	}
}

func BenchmarkCompile(b *testing.B) {
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		mustCompile(b, fmt.Sprintf("button[ /]foo%d.*", i), Options{})
	}
}

// Match would panic on a pattern that Compile has passed without a trial, and that regexp refuses.
func TestTheLargestUntriedPatternsCompile(t *testing.T) {
	var prefixes []string
	for i := 1; i < safeDepth-4; i++ {
		prefixes = append(prefixes, strings.Repeat("a", i)+".")
	}
	for _, source := range []string{
		strings.Join(prefixes, "|"),
		strings.Repeat("(b|", safeDepth/4) + "a." + strings.Repeat(")*", safeDepth/4),
		strings.Repeat("[^b].|", safeLength/6-1) + "a.",
	} {
		tree, _ := parse(source, Options{})
		if len(source) > safeLength || depthOf(&tree) > safeDepth {
			t.Fatalf("%.20s is past the bounds", source)
		}
		if pattern, err := Compile(source, Options{}); err != nil || !pattern.Match("aa") {
			t.Errorf("%.20s does not match: %v", source, err)
		}
	}
}
