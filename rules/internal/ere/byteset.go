package ere

// byteSet is a set of bytes, one bit each.
type byteSet [4]uint64

// setOf returns the bytes within the given pairs of inclusive bounds.
func setOf(bounds string) byteSet {
	var s byteSet
	for i := 0; i < len(bounds); i += 2 {
		s.addRange(bounds[i], bounds[i+1])
	}
	return s
}

func (s byteSet) has(c byte) bool { return s[c/64]&(1<<(c%64)) != 0 }

func (s *byteSet) addRange(low, high byte) {
	for c := int(low); c <= int(high); c++ {
		s[c/64] |= 1 << (c % 64)
	}
}

func (s byteSet) inverse() byteSet { return byteSet{^s[0], ^s[1], ^s[2], ^s[3]} }

func (s byteSet) union(t byteSet) byteSet {
	return byteSet{s[0] | t[0], s[1] | t[1], s[2] | t[2], s[3] | t[3]}
}

func (s byteSet) without(t byteSet) byteSet { return s.inverse().union(t).inverse() }

// folded returns the bytes whose upper case is in s. That is how glibc ignores
// case, so a lower-case member counts for nothing.
func (s byteSet) folded() byteSet {
	s = s.without(setOf("az"))
	for c := byte('a'); c <= 'z'; c++ {
		if s.has(upper(c)) {
			s.addRange(c, c)
		}
	}
	return s
}

const (
	wordBounds  = "09AZ__az"
	spaceBounds = "\t\r  "
)

// namedClass returns the members of [:name:] in the C locale.
func namedClass(name string) (byteSet, bool) {
	bounds, ok := map[string]string{
		"alnum": "09AZaz", "alpha": "AZaz", "blank": "\t\t  ", "cntrl": "\x00\x1f\x7f\x7f",
		"digit": "09", "graph": "!~", "lower": "az", "print": " ~",
		"punct": "!/:@[`{~", "space": spaceBounds, "upper": "AZ", "xdigit": "09AFaf",
	}[name]
	return setOf(bounds), ok
}

func isLower(c byte) bool  { return 'a' <= c && c <= 'z' }
func isLetter(c byte) bool { return isLower(c | caseBit) }
func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isWord(c byte) bool   { return isLetter(c) || isDigit(c) || c == '_' }

// caseBit tells an ASCII letter from its capital.
const caseBit = 'a' - 'A'

func upper(c byte) byte {
	if isLower(c) {
		return c - caseBit
	}
	return c
}
