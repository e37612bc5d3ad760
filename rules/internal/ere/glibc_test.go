package ere

import (
	"bufio"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"acpid-ng/internal/peertest"
)

var rounds = flag.Int("rounds", 6000, "random patterns to compare with glibc")

// glibc is a running testdata/oracle.c.
type glibc struct {
	t         *testing.T
	questions io.Writer
	answers   *bufio.Scanner
}

func startGlibc(t *testing.T) *glibc {
	t.Helper()
	program := filepath.Join(t.TempDir(), "oracle")
	if out, err := exec.Command("cc", "-o", program, "testdata/oracle.c").CombinedOutput(); err != nil {
		peertest.Need(t, fmt.Errorf("the oracle needs a C compiler and glibc: %w\n%s", err, out))
	}
	cmd := exec.Command(program)
	questions, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	answers, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		questions.Close()
		if err := cmd.Wait(); err != nil {
			t.Errorf("oracle: %v", err)
		}
	})
	return &glibc{t, questions, bufio.NewScanner(answers)}
}

func (g *glibc) ask(verb, text string) bool {
	if _, err := fmt.Fprintf(g.questions, "%s %s\n", verb, text); err != nil || !g.answers.Scan() {
		g.t.Fatalf("the oracle did not answer %s %q", verb, text)
	}
	return g.answers.Text() == "1"
}

func (g *glibc) compile(pattern string, opts Options) bool {
	if opts.MatchCase {
		return g.ask("c", pattern)
	}
	return g.ask("i", pattern)
}

func (g *glibc) match(subject string, opts Options) bool {
	if opts.Whole {
		return g.ask("w", subject)
	}
	return g.ask("m", subject)
}

func TestExamplesAreGlibcs(t *testing.T) {
	oracle := startGlibc(t)
	for _, e := range examples {
		if !oracle.compile(e.pattern, e.opts) {
			t.Errorf("glibc rejects %q", e.pattern)
			continue
		}
		e.check(t, func(s string) bool { return oracle.match(s, e.opts) })
	}
}

func pick(r *rand.Rand, from []string) string { return from[r.IntN(len(from))] }

func randomText(r *rand.Rand, from []string, most int) string {
	var text string
	for range r.IntN(most + 1) {
		text += pick(r, from)
	}
	return text
}

var (
	letters  = []string{"a", "a", "A", "b", "B", " ", " ", "_", "-", "0", "\xe9"}
	oddBytes = append(strings.Split("d D z Z k K [ ] \\ ^ $ . , : { } ) ` @ \t \v \r \x7f \xc3 \xa9 \xc9 \xff \u212a", " "), letters...)
	anchors  = strings.Fields("^ $ \\< \\> \\b \\B \\` \\'")
	sets     = strings.Fields(`. . \w \W \s \S \d \D [ab] [^a] [A-z] [[:lower:]] [^[:upper:]] [\-] .* .*`)
	repeats  = strings.Fields(`* + ? {2} {,2} {1,} {0} {1,2} {,} +? {2}?`)
	tokens   = strings.Fields(`a b Z ( ( ) ) | * + ? { } , 0 1 {1} {2,1} {01} \ \, \0 \( \{ \} \| \. \e [ ] ^ $ \< \b . -`)
	members  = append(strings.Fields(`- - - - ] ^ [ : = . [.a.] [.-.] [.].] [=b=] [.ab.] [..] [: :] [:word:] [:ALPHA:]
		[:alnum:] [:alpha:] [:blank:] [:cntrl:] [:digit:] [:graph:] [:lower:] [:print:] [:punct:] [:space:]
		[:upper:] [:xdigit:]`), oddBytes...)
)

func randomTree(r *rand.Rand, depth int, withAnchors bool) string {
	var pattern string
	for range r.IntN(5) {
		repeat := ""
		if r.IntN(4) == 0 {
			repeat = pick(r, repeats)
		}
		switch n := r.IntN(12); {
		case n < 2 && depth > 0:
			copied := strings.ContainsAny(repeat, "{+") // glibc loses the anchors in its copies
			pattern += "(" + randomTree(r, depth-1, withAnchors && !copied) + ")" + repeat
		case n < 4 && withAnchors:
			pattern += pick(r, anchors)
		case n < 6:
			pattern += pick(r, sets) + repeat
		case n < 7:
			pattern += "|"
		default:
			pattern += pick(r, letters) + repeat
		}
	}
	return pattern
}

func TestAgainstGlibc(t *testing.T) {
	oracle := startGlibc(t)
	r := rand.New(rand.NewPCG(1, 2))
	var rejected, hits, misses, failures int
	for round := 0; round < *rounds && failures < 40; round++ {
		pattern, alphabet, length := randomTree(r, 2, true), letters, 5
		switch round % 4 {
		case 0:
			pattern, alphabet, length = randomText(r, tokens, 6), oddBytes, 3
		case 1:
			pattern, alphabet, length = "["+randomText(r, members, 5)+"]", oddBytes, 1
		}
		opts := Options{MatchCase: r.IntN(3) == 0, Whole: r.IntN(4) == 0}
		p, err := Compile(pattern, opts)
		if err != nil && (strings.Contains(err.Error(), "not supported") || strings.Contains(err.Error(), "too large")) {
			continue
		}
		if accepted := oracle.compile(pattern, opts); accepted != (err == nil) {
			t.Errorf("%q %+v: glibc accepts it: %v; our error: %v", pattern, opts, accepted, err)
			failures++
			continue
		}
		if err != nil {
			rejected++
			continue
		}
		for range 12 {
			subject := randomText(r, alphabet, length)
			want := oracle.match(subject, opts)
			if p.Match(subject) != want {
				t.Errorf("%q %+v on %q: glibc says %v", pattern, opts, subject, want)
				failures++
				break
			}
			if want {
				hits++
			} else {
				misses++
			}
		}
	}
	t.Logf("%d patterns rejected, %d hits, %d misses", rejected, hits, misses)
	if min(rejected, hits, misses) < *rounds/20 {
		t.Error("the generator hardly reaches one of the three outcomes")
	}
}
