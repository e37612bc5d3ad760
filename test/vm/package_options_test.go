//go:build laptop

package vm

import "testing"

const (
	editOptions = "echo OPTIONS=--serial >>" + optionsFile + "; chmod 640 " + optionsFile
	// showOptions also shows a copy that our scripts left beside the file.
	showOptions = "stat --format='%N %a' " + optionsFile + "* | grep -v dpkg-; cat " + optionsFile
)

func TestPackageDebKeepsTheOptions(t *testing.T) {
	const (
		replaceOptions = "sed -i '$a OPTIONS=--serial' " + optionsFile
		linkOptions    = "echo OPTIONS=--serial >/run/options; ln -sf /run/options " + optionsFile
		unpackOurs     = "dpkg --unpack " + ourPackage
		// dpkg asks about an edited file on the way back. This is its default answer.
		keepAndInstallDebian = "dpkg --force-confold --install " + debianPackage
	)
	for name, c := range map[string]struct{ before, after []string }{
		"acpid's own":             {[]string{installDebian}, []string{installOurs, removeOurs, installDebian, purgeOurs}},
		"edited under acpid":      {[]string{installDebian, editOptions}, []string{installOurs, purgeDebian, installOurs}},
		"acpid was removed":       {[]string{installDebian, editOptions, removeDebian}, []string{installOurs, purgeDebian}},
		"edited after the switch": {[]string{installDebian, installOurs, replaceOptions}, []string{purgeDebian, removeOurs, installOurs}},
		"a link":                  {[]string{installDebian, linkOptions}, []string{installOurs, purgeDebian}},
		"of no package":           {[]string{editOptions}, []string{installOurs}},
		"unpacked twice":          {[]string{installDebian, editOptions}, []string{unpackOurs, installOurs}},
		"never configured":        {[]string{installDebian, editOptions}, []string{unpackOurs, removeOurs}},
		"going back":              {[]string{installOurs, editOptions}, []string{removeOurs, keepAndInstallDebian, purgeOurs}},
		"coming again":            {[]string{installOurs, removeOurs, installDebian, editOptions}, []string{installOurs, purgeDebian}},
	} {
		t.Run(name, func(t *testing.T) {
			l := setUpBare(t)
			l.runEach(c.before...)
			want := l.run(showOptions)
			l.runEach(c.after...)
			l.checkOutput(showOptions+"; dpkg-divert --list "+optionsFile, want)
		})
	}
}

// Debian's unit does not start without the file.
func TestPackageDebLeavesAcpidAFileOfOptions(t *testing.T) {
	l := setUpBare(t)
	l.runEach(installDebian, "rm "+optionsFile, installOurs, purgeOurs, installDebian)
	l.run("cmp " + optionsFile + " " + debianRoot + optionsFile)
}
