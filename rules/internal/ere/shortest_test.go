package ere

import "testing"

func TestShortest(t *testing.T) {
	const none = -1
	for source, want := range map[string]int{
		"": 0, "^1a$": 2, "1A": 2, "x|12": 2, "x*1": 1, "[a-z]{3}": 3, `\w.`: 2, "(1|22)+x?": 1,
		"x": none, "1x+": none, "[^0-9a]": none, `1\s`: none, "(x|y){2}": none,
	} {
		pattern, err := Compile(source, Options{})
		if err != nil {
			t.Fatal(err)
		}
		if got, possible := pattern.Shortest("0123456789a"); possible != (want != none) || possible && got != want {
			t.Errorf("%q: got %d, %v; want %d", source, got, possible, want)
		}
	}
}
