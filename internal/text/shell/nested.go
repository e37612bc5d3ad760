package shell

import (
	"path"
	"strings"

	"acpid-ng/internal/text/spelling"
)

// maxNesting bounds how many shells within shells are followed, since each
// multiplies the size of a quoted value.
const maxNesting = 3

// launcher is a kind of program whose -c option takes shell source.
type launcher uint8

const (
	noLauncher    launcher = iota
	shellLauncher          // its options end at the name of a script
	userLauncher           // su and runuser, whose options may follow the user
)

// followReader decides whether the word after text is parsed again as shell source.
func (c *commandList) followReader(text string) {
	isOption := strings.HasPrefix(text, "-")
	switch {
	case c.reader != nil && c.name == "eval":
		c.reader.feed(' ')
	case c.reader != nil && isOption, c.name == "eval", c.launcher != noLauncher && isCommandOption(text):
		c.launcher = noLauncher
		if c.nesting < maxNesting {
			c.reader = newLexer(c.nesting + 1)
		}
	case spelling.Among(path.Base(text), "sh ash dash bash ksh zsh") && c.launcher != userLauncher:
		c.reader, c.launcher = nil, shellLauncher
	case spelling.Among(path.Base(text), "su runuser"):
		c.reader, c.launcher = nil, userLauncher
	case c.launcher == userLauncher && !spelling.Among(text, "-u --user"):
	case c.launcher == shellLauncher && (isOption || strings.HasPrefix(c.lastWord, "-") && strings.HasSuffix(c.lastWord, "o")):
	default:
		c.reader, c.launcher = nil, noLauncher
	}
}

// isCommandOption reports whether text is -c, alone or among other letters.
func isCommandOption(text string) bool {
	letters, isOption := strings.CutPrefix(text, "-")
	return text == "--command" || isOption && madeOf(letters, "") && strings.Contains(letters, "c")
}
