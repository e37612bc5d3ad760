package shell

import (
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"acpid-ng/internal/peertest"
)

const powerLine = "button/power PBTN 00000080 00000000"

// template makes a value of each %e in source.
func template(source string, split bool) Template {
	var parts []Part
	for i, text := range strings.Split(source, "%e") {
		if i > 0 {
			parts = append(parts, Part{Var: "e", Split: split})
		}
		parts = append(parts, Part{Text: text})
	}
	return NewTemplate(parts...)
}

func expand(source string, split bool, value string) Command {
	return template(source, split).Expand(func(string) string { return value })
}

// sandbox runs scripts with one shell as sh, in a directory that holds only
// a.txt and b.txt. Scripts can call args, which prints each argument in <>.
type sandbox struct {
	*testing.T
	bin, dir string
}

func eachShell(t *testing.T, test func(sandbox)) {
	for _, name := range []string{"dash", "bash"} {
		t.Run(name, func(t *testing.T) {
			shell := peertest.NeedTool(t, name)
			s := sandbox{t, t.TempDir(), t.TempDir()}
			for _, err := range []error{
				os.Symlink(shell, filepath.Join(s.bin, "sh")),
				os.WriteFile(filepath.Join(s.bin, "args"), []byte("#!/bin/sh\nfor a do printf '<%s>' \"$a\"; done\n"), 0o700),
				os.WriteFile(filepath.Join(s.dir, "a.txt"), nil, 0o600),
				os.WriteFile(filepath.Join(s.dir, "b.txt"), nil, 0o600),
			} {
				if err != nil {
					t.Fatal(err)
				}
			}
			test(s)
		})
	}
}

// run returns the script's output. A hostile value that gets to run makes a file.
func (s sandbox) run(script string, env []string) (string, error) {
	s.Helper()
	cmd := exec.Command(filepath.Join(s.bin, "sh"), "-c", script)
	cmd.Dir, cmd.Env = s.dir, append([]string{"PATH=" + s.bin + ":/usr/bin:/bin", "HOME=/home/h", "set=S"}, env...)
	out, err := cmd.CombinedOutput()
	if files, _ := os.ReadDir(s.dir); len(files) != 2 {
		s.Fatalf("a value was run: %q with %q left %v", script, env, files)
	}
	return string(out), err
}

// expect checks the output of both forms of a command.
func (s sandbox) expect(source string, split bool, value, want string) {
	s.Helper()
	c := expand(source, split, value)
	if got, err := s.run(c.Script, c.Env); got != want || err != nil {
		s.Errorf("%q with %.80q: script %.200q printed %.200q, %v; want %.200q", source, value, c.Script, got, err, want)
	}
	if got, err := s.run(c.Display, nil); got != want || err != nil {
		s.Errorf("%q with %.80q: display %.200q printed %.200q, %v; want %.200q", source, value, c.Display, got, err, want)
	}
}

// contexts gives each source's output when the value, shown as V, is one word.
var contexts = []struct{ source, want string }{
	{`args %e`, `<V>`},
	{`args x%e.y %e%e`, `<xV.y><VV>`},
	{`args "a %e b" 'a %e b'`, `<a V b><a V b>`},
	{`args "it's %e" 'a "%e' \'%e \"%e`, `<it's V><a "V><'V><"V>`},
	{`args *.txt %e#x ~/%e ~%e/`, `<a.txt><b.txt><V#x></home/h/V><~V/>`},
	{`args "$(args %e "%e" '%e')" %e`, `<<V><V><V>><V>`},
	{`args "$( (args %e); args ")" %e)%e"`, `<<V><)><V>V>`},
	{`args "$(case x in x) args %e;; (y) ;; esac) %e"`, `<<V> V>`},
	{"x=`args %e \"%e\" '%e'`; args \"$x\"", `<<V><V><V>>`},
	{"args \"`args %e \\\"%e\\\" '%e'` %e\"", `<<V><V><V> V>`},
	{"x=`y=\\`args %e\\`; args \"$y\" %e`; args \"$x\"", `<<<V>><V>>`},
	{`args ${no:-%e} ${no-"%e"} ${set:+'%e'}`, `<V><V><V>`},
	{`args "${no:-%e}" "${no:-'%e'}" "${no:-"%e"}"`, `<V><'V'><V>`},
	{`x=%e.z; args "${x#%e}" "${x#'%e'}" ${x##%e}`, `<.z><.z><.z>`},
	{`args \%e "\%e" '\%e' \\%e`, `<V><\V><\V><\V>`},
	{"x=`args \\%e \"\\%e\" $%e`; args \"$x\"", `<<V><\V><$V>>`},
	{`args $%e "$%e" '$%e' \$%e`, `<$V><$V><$V><$V>`},
	{`args $set%e "$set%e" $#%e $((1+(2)))%e`, `<SV><SV><0V><3V>`},
	{"args %e # it's %e\nargs %e", `<V><V>`},
	{`X=%e printenv X`, "V\n"},
	{`case %e in %e) args same;; esac; case a.txt in %e) args glob;; esac`, `<same>`},
	{"cat <<E\nit's \"%e\" $set \\%e $%e\n%e\nE\nargs %e", "it's \"V\" S \\V $V\nV\n<V>"},
	{"cat <<-'E'; cat << \\F\n\t$set \\ `%e`\n\tE\n$%e\\\nF\nargs %e", "$set \\ `V`\n$V\\\n<V>"},
	{"cat <<E\n$(args %e) ${no:-%e}\nE", "<V> V\n"},
	{`sh -c 'args %e "%e"' sh %e`, `<V><V>`},
	{`env sh -ec "args '%e' \"%e\" %e"`, `<V><V><V>`},
	{`sh -o noglob -c -- 'args %e'`, `<V>`},
	{`sh -c 'exec "$@"' x args -c %e`, `<-c><V>`},
	{`sh "$(command -v args)" -c %e`, `<-c><V>`},
	{`sh -c 'args "$1"' sh %e`, `<V>`},
	{`sh -c "sh -c 'args %e'"`, `<V>`},
	{`eval args %e "'%e'"; args %e`, `<V><V><V>`},
	// Both shells run these, though a strict parser rejects them.
	{"sh -c 'args caf\xe9 %e'", "<caf\xe9><V>"},
	{`args '%e' || args ${a b} $(( ))`, `<V>`},
}

var hostile = []string{
	"$(>ran)", "`>ran`", ";>ran;", "';>ran;'", `";>ran;"`, "\n>ran\n", "\nE\n>ran\n", "x[$(>ran)]", "$set", "${",
	"*", "?.txt", "[ab].txt", "{a,b}", "~", "'", `"`, `\`, `\\`, "`", "$", "(", ")", "}", "&", "|", "#", "!", "=",
	" ", "  ", "\t", "\n", "\r", "\xff", "\x81", "\x88", "é", "-n", "E", "a", "2",
}

func hostileValue(r *rand.Rand) string {
	var value string
	for range 1 + r.IntN(5) {
		value += hostile[r.IntN(len(hostile))]
	}
	return value
}

func TestValuesArriveAsText(t *testing.T) {
	eachShell(t, func(s sandbox) {
		r := rand.New(rand.NewPCG(3, 4))
		for _, context := range contexts {
			values := []string{"E", strings.Join(hostile, "")}
			for range 2 {
				values = append(values, hostileValue(r))
			}
			for _, value := range values {
				s.expect(context.source, false, value, strings.ReplaceAll(context.want, "V", value))
			}
		}
		var everyByte []byte
		for c := range 256 {
			everyByte = append(everyByte, byte(c))
		}
		s.expect(`args %e`, false, string(everyByte), "<"+string(everyByte[1:])+">")
		s.expect(`args %e "%e" x%e; sh -c 'args %e'`, false, "", "<><><x><>")
	})
}

// With an ordinary line, the result is that of pasting it in, as acpid does.
func TestOrdinaryLinesActAsIfPasted(t *testing.T) {
	eachShell(t, func(s sandbox) {
		for _, source := range []string{
			`args %e`, `args "%e" '%e' x%e.y *.txt`, `args %e#x \%e`, `args ${no:-%e} $(echo %e)`, "args `echo %e`",
			`sh -c 'args %e'`, `sh -c "args %e \"%e\""`, `sh -c 'args "$@"' sh %e`, `eval "args %e"`,
			`for w in %e; do args "$w"; done`, `set -- %e; args $# "$2"`, `IFS=0; args %e`, `2>&1 args %e`,
		} {
			for _, line := range []string{powerLine, " ac_adapter  ACPI0003:00\t1 ", ""} {
				if line != powerLine && strings.ContainsAny(source, `#\`) {
					continue // pasting would change the syntax
				}
				want, _ := s.run(strings.ReplaceAll(source, "%e", line), nil)
				s.expect(source, true, line, want)
			}
		}
	})
}

func bracketed(words []string) string {
	if len(words) == 0 {
		return ""
	}
	return "<" + strings.Join(words, "><") + ">"
}

func TestSplitValues(t *testing.T) {
	eachShell(t, func(s sandbox) {
		r := rand.New(rand.NewPCG(5, 6))
		for range 20 {
			value := hostileValue(r) + " " + hostileValue(r)
			words := strings.FieldsFunc(value, func(r rune) bool { return strings.ContainsRune(" \t\n", r) })
			s.expect(`args %e; sh -c 'args %e'`, true, value, strings.Repeat(bracketed(words), 2))
		}
		// No word of a value becomes a command.
		s.expect(`X=%e printenv X`, true, "a touch ran", "a touch ran\n")
		s.expect(`export X=%e; args "$X" "$set"`, true, "a set=1", "<a set=1><S>")
		s.expect(`case %e in "a b") args yes;; esac`, true, "a b", "<yes>")
		s.expect(`args %e#x %e>&1`, true, "a 2 ", "<a><2><#x><a><2>")
	})
}

func TestHugeValues(t *testing.T) {
	var numbered []string
	for i := range 3000 {
		numbered = append(numbered, "*"+strconv.Itoa(i))
	}
	eachShell(t, func(s sandbox) {
		for _, words := range [][]string{slices.Repeat([]string{"a"}, 32<<10), slices.Repeat([]string{"*"}, 32<<10), numbered} {
			value := strings.Join(words, " ")
			c := expand(`printf '<%s>' %e "%e"`, true, value)
			if got, err := s.run(c.Script, c.Env); got != bracketed(append(words, value)) || err != nil {
				s.Errorf("%d words like %q: got %.80q, %v", len(words), words[0], got, err)
			}
		}
	})
}

func TestArithmeticTakesOnlyNumbers(t *testing.T) {
	eachShell(t, func(s sandbox) {
		s.expect(`args $((%e + 1)) "$(( (%e) * ${no:-%e} ))"`, true, "0x10", "<17><256>")
		for _, source := range []string{
			`args $((%e))`, `args $((${no:-%e}))`, `((%e))`, `args $[%e]`, `args ${set:%e}`, `args "${set:0:%e}"`, `args ${set[%e]}`,
			`let x=%e`, `[[ "%e" -eq 1 ]]`, `[[ a && 1 -lt %e ]]`, `args >&%e`, `sh -c 'args $((%e))'`,
		} {
			c := expand(source, false, "x[$(>ran)]")
			if out, err := s.run(c.Script, c.Env); err == nil {
				s.Errorf("%q succeeded with %q", c.Script, out)
			}
		}
	})
}

// Random sources are mostly nonsense, which is where the lexer is likeliest to misjudge.
func TestNoSourceRunsAValue(t *testing.T) {
	pieces := []string{
		"%e", "%e", "%e", "%e", " ", " ", "'", `"`, "`", `\`, "$", "$(args ", "(", ")", "${no:-", "${set#", "}", "$'", "#",
		"\nargs ", ";args ", "'%e'", `"%e"`, "$((", "))", "$set",
	}
	eachShell(t, func(s sandbox) {
		r := rand.New(rand.NewPCG(7, 8))
		for range 120 {
			source := "args "
			for range 1 + r.IntN(8) {
				source += pieces[r.IntN(len(pieces))]
			}
			c := expand(source, r.IntN(2) == 0, "x[$(>ran)]"+hostileValue(r))
			_, _ = s.run(c.Script, c.Env) // syntax errors are expected; run checks the rest
			nested := expand("sh -c "+quoteIfNeeded(source), true, "x[$(>ran)]"+hostileValue(r))
			_, _ = s.run(nested.Script, nested.Env)
		}
		for _, source := range []string{`args $'\' %e'`, `args $'\%e'`} {
			c := expand("sh -c "+quoteIfNeeded(source), false, "$(>ran)'")
			if out, _ := s.run(c.Script, c.Env); strings.Contains(out, "ran") {
				s.Errorf("the value reached %q: %q", source, out)
			}
		}
	})
}

func TestDisplay(t *testing.T) {
	for source, want := range map[string]string{
		`/etc/acpi/power.sh %e`:     `/etc/acpi/power.sh ` + powerLine,
		`logger "got %e"`:           `logger "got ` + powerLine + `"`,
		`su user -c "handler %e"`:   `su user -c "handler ` + powerLine + `"`,
		"cat <<'E'\n$no value\nE\n": "cat <<'E'\n$no value\nE\n",
	} {
		if got := expand(source, true, powerLine).Display; got != want {
			t.Errorf("%q shows as %q, want %q", source, got, want)
		}
	}
	c := expand(`su user -c "handler %e"`, true, "a $(b)")
	if want := []string{"ACPID_VALUE_1=a '$(b)'"}; c.Script != `su user -c "handler ${ACPID_VALUE_1}"` || !slices.Equal(c.Env, want) {
		t.Errorf("got %+v", c)
	}
}

func TestQuote(t *testing.T) {
	for s, want := range map[string]string{"": "''", "a/b-1.sh": "a/b-1.sh", "a b": "'a b'", "a=b": "'a=b'", "it's": `'it'\''s'`} {
		if got := quoteIfNeeded(s); got != want {
			t.Errorf("quoteIfNeeded(%q) = %s, want %s", s, got, want)
		}
	}
}

func TestProgram(t *testing.T) {
	for source, want := range map[string]string{
		`/etc/acpi/lid.sh %e`: "/etc/acpi/lid.sh", ` logger`: "logger", `a;b`: "a", `a|b`: "a", `a>f`: "a",
		`A=1 B="x y" C=$(d e) exec prog x`: "prog", `X=%e prog`: "prog", `2>/dev/null <f prog`: "prog",
		`"/opt/my app"/r\ un`: "/opt/my app/r un", "# note\nprog": "prog", `prog; (other)`: "prog",
		``: "", `A=1`: "", `echo hi`: "", `. /etc/x`: "", `if a; then b; fi`: "", `[ -f x ] && y`: "", `! a`: "", `{ a; }`: "",
		`(a)`: "", `f() { a; }`: "", `$X y`: "", `"$X"/y`: "", "`a` b": "", `/etc/%e`: "", `~/x`: "", `/bin/*sh`: "",
		`exec -a x y`: "", `'prog`: "", `cd /x && ./y`: "",
	} {
		if got, ok := template(source, true).Program(); got != want || ok != (want != "") {
			t.Errorf("%q: got %q, %v; want %q", source, got, ok, want)
		}
	}
}

func TestUnclosed(t *testing.T) {
	for source, want := range map[string]string{
		`a it's %e`: "single quote", `a "%e`: "double quote", "a `b": "backquote", `a $(b # )`: "$(...) substitution",
		`a ${b`: "${...} substitution", `a $((1`: "$((...)) substitution", `a # it's`: "", `a \' "'"`: "",
		`((a); b) | c`: "", `x=$((a) | b)`: "",
	} {
		if got := template(source, true).Unclosed(); got != want {
			t.Errorf("%q: got %q, want %q", source, got, want)
		}
	}
	for _, context := range contexts {
		if got := template(context.source, true).Unclosed(); got != "" {
			t.Errorf("%q: got %q", context.source, got)
		}
	}
}

// FuzzExpand starts no shell, since the source itself could do anything.
func FuzzExpand(f *testing.F) {
	for i, context := range contexts {
		f.Add(context.source, hostile[i%len(hostile)], i%2 == 0)
	}
	f.Fuzz(func(t *testing.T, source, value string, split bool) {
		const tracer = "\xfe"
		c := expand(source, split, tracer+value+tracer)
		if !strings.Contains(source, "%e") && (c.Script != source || c.Display != source || c.Env != nil) {
			t.Fatalf("%q has no values, yet became %+v", source, c)
		}
		if strings.Count(c.Script, tracer) > strings.Count(source, tracer) {
			t.Fatalf("the value is in the script %q", c.Script)
		}
		for _, pair := range c.Env {
			if !strings.HasPrefix(pair, variablePrefix) || strings.Contains(pair, "\x00") && !strings.Contains(source, "\x00") {
				t.Fatalf("bad variable %q", pair)
			}
		}
	})
}
