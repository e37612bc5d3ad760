package ctl

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/spf13/cobra"
)

const jsonFlag = "json"

// withJSON gives a command the --json flag.
func (a *app) withJSON(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&a.json, jsonFlag, false, "print JSON")
	return cmd
}

// refuseJSON fails if --json was given to a command that does not have it.
func refuseJSON(cmd *cobra.Command) error {
	root := cmd.Root()
	if !root.PersistentFlags().Changed(jsonFlag) {
		return nil
	}
	var takers []string
	for _, other := range root.Commands() {
		if other.LocalFlags().Lookup(jsonFlag) != nil {
			takers = append(takers, other.Name())
		}
	}
	return usagef("'%s' prints no JSON; --json is for %s", cmd.CommandPath(), strings.Join(takers, ", "))
}

// json prints one indented document.
func (p *printer) json(document any) { p.encode(document, "  ") }

// jsonLine prints one document of a stream.
func (p *printer) jsonLine(document any) { p.encode(document, "") }

func (p *printer) encode(document any, indent string) {
	var encoded, out strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", indent)
	if err := encoder.Encode(document); err != nil {
		p.failure = err
		return
	}
	// JSON allows DEL and the C1 controls as they are, and terminals obey them.
	for _, r := range encoded.String() {
		if r == '\n' || strconv.IsGraphic(r) {
			out.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&out, `\u%04x`, unit)
		}
	}
	p.write(out.String())
}

// neverNull makes an empty list encode as [].
func neverNull[S ~[]E, E any](list S) S {
	if list == nil {
		return S{}
	}
	return list
}
