package daemonflags

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

// modernize rewrites a command line of any acpid as long options that pflag
// reads alike. It completes abbreviations as getopt does, drops stray operands
// as acpid does, and accepts the file that -l and -S once took.
func modernize(args []string, flags *pflag.FlagSet) ([]string, error) {
	var out []string
	for len(args) > 0 && args[0] != "--" {
		var rewritten []string
		var err error
		switch word := args[0]; {
		case strings.HasPrefix(word, "--"):
			rewritten, args, err = longOption(word[2:], args[1:], flags)
		case strings.HasPrefix(word, "-"):
			rewritten, args, err = shortOptions(word[1:], args[1:], flags)
		default:
			args = args[1:]
		}
		if err != nil {
			return nil, err
		}
		out = append(out, rewritten...)
	}
	return out, nil
}

func takesValue(flag *pflag.Flag) bool { return flag.NoOptDefVal == "" }

// withNextWord gives a flag the word after it as its value.
func withNextWord(done []string, flag *pflag.Flag, rest []string) (rewritten, left []string, err error) {
	if len(rest) == 0 {
		return nil, nil, fmt.Errorf("--%s needs a value", flag.Name)
	}
	return append(done, "--"+flag.Name+"="+rest[0]), rest[1:], nil
}

func longOption(word string, rest []string, flags *pflag.FlagSet) (rewritten, left []string, err error) {
	name, value, hasValue := strings.Cut(word, "=")
	flag, err := complete(name, flags)
	switch {
	case err != nil:
		return nil, nil, err
	case hasValue && flag.Name != "nosocket":
		return []string{"--" + flag.Name + "=" + value}, rest, nil
	case takesValue(flag):
		return withNextWord(nil, flag, rest)
	default:
		return []string{"--" + flag.Name}, rest, nil
	}
}

// complete finds the flag that a prefix names. acpid's own flags, which all have
// a letter, win over ours, so that no abbreviation stops working.
func complete(prefix string, flags *pflag.FlagSet) (*pflag.Flag, error) {
	if exact := flags.Lookup(prefix); exact != nil {
		return exact, nil
	}
	var classic, added []string
	flags.VisitAll(func(flag *pflag.Flag) {
		switch {
		case !strings.HasPrefix(flag.Name, prefix):
		case flag.Shorthand != "":
			classic = append(classic, flag.Name)
		default:
			added = append(added, flag.Name)
		}
	})
	switch all := slices.Concat(classic, added); {
	case len(classic) == 1 || len(all) == 1:
		return flags.Lookup(all[0]), nil
	case len(all) == 0:
		return nil, fmt.Errorf("unknown option --%s", prefix)
	default:
		return nil, fmt.Errorf("--%s could be --%s", prefix, strings.Join(all, " or --"))
	}
}

func shortOptions(letters string, rest []string, flags *pflag.FlagSet) (rewritten, left []string, err error) {
	for ; letters != ""; letters = letters[1:] {
		flag, tail := flags.ShorthandLookup(letters[:1]), letters[1:]
		if flag == nil {
			return nil, nil, fmt.Errorf("unknown option -%s", letters[:1])
		}
		pathFollows := strings.HasPrefix(tail, "/") || strings.HasPrefix(tail, ".")
		operandFollows := tail == "" && len(rest) > 0 && rest[0] != "" && !strings.HasPrefix(rest[0], "-")
		if flag.Name == "logevents" && (pathFollows || operandFollows) {
			flag = flags.Lookup("logfile")
		}
		switch {
		case takesValue(flag) && tail == "":
			return withNextWord(rewritten, flag, rest)
		case takesValue(flag):
			return append(rewritten, "--"+flag.Name+"="+tail), rest, nil
		case flag.Name == "nosocket" && pathFollows:
			return append(rewritten, "--"+flag.Name), rest, nil
		}
		rewritten = append(rewritten, "--"+flag.Name)
	}
	return rewritten, rest, nil
}
