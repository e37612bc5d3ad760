// Command acpi_listen prints the lines of acpid's socket.
package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"acpid-ng/internal/event"
	"acpid-ng/internal/version"
)

type options struct {
	socket         string
	count, seconds number
	help, version  bool
}

// A number is read as acpid reads it: the leading digits count.
type number int32

func (n *number) Set(text string) error {
	digits := text[:len(text)-len(strings.TrimLeft(text, "0123456789"))]
	if digits == "" {
		return errors.New("give a whole number, or 0 for no limit")
	}
	value, err := strconv.ParseInt(digits, 10, 32)
	if err != nil {
		value = math.MaxInt32
	}
	*n = number(value)
	return nil
}

func (n *number) String() string { return strconv.Itoa(int(*n)) }
func (*number) Type() string     { return "number" }

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

func run(args []string, stdout, stderr io.Writer) int {
	var opts options
	flags := newFlags(&opts)
	usage := "Usage: acpi_listen [OPTIONS]\n" + flags.FlagUsages()
	switch err := flags.Parse(args); {
	case err != nil:
		fmt.Fprintf(stderr, "acpi_listen: %s\n%s", event.Printable(err.Error()), usage)
		return 1
	case opts.help:
		fmt.Fprint(stdout, usage)
		return 0
	case opts.version:
		fmt.Fprintln(stdout, "acpid-ng", version.Version)
		return 0
	}
	switch err := listen(opts, stdout); {
	case errors.Is(err, io.EOF):
		fmt.Fprintln(stderr, "connection closed")
	case err != nil && !errors.Is(err, os.ErrDeadlineExceeded):
		fmt.Fprintln(stderr, "acpi_listen:", event.Printable(err.Error()))
		return 1
	}
	return 0
}

func newFlags(opts *options) *pflag.FlagSet {
	flags := pflag.NewFlagSet("acpi_listen", pflag.ContinueOnError)
	flags.VarP(&opts.count, "count", "c", "exit after `N` events")
	flags.VarP(&opts.seconds, "time", "t", "exit after `SECONDS`")
	flags.StringVarP(&opts.socket, "socketfile", "s", "/run/acpid.socket", "listen on the socket at `PATH`")
	flags.BoolVarP(&opts.version, "version", "v", false, "print the version")
	flags.BoolVarP(&opts.help, "help", "h", false, "print this help")
	// As with getopt, a prefix will do. No two names start with the same letter.
	flags.SetNormalizeFunc(func(flags *pflag.FlagSet, name string) pflag.NormalizedName {
		if flag := flags.ShorthandLookup(name[:min(1, len(name))]); flag != nil && strings.HasPrefix(flag.Name, name) {
			name = flag.Name
		}
		return pflag.NormalizedName(name)
	})
	return flags
}

// listen copies lines until the count is reached, or returns why it stopped.
func listen(opts options, out io.Writer) error {
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: opts.socket})
	if err != nil {
		for errors.Unwrap(err) != nil {
			err = errors.Unwrap(err)
		}
		return fmt.Errorf("can't open socket %s: %w", opts.socket, err)
	}
	defer conn.Close()
	if opts.seconds > 0 {
		if err := conn.SetReadDeadline(time.Now().Add(time.Duration(opts.seconds) * time.Second)); err != nil {
			return err
		}
	}
	lines := bufio.NewReaderSize(conn, event.MaxLine+1)
	for seen := int64(0); opts.count == 0 || seen < int64(opts.count); seen++ {
		line, err := lines.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			return fmt.Errorf("%s sent a line of over %d bytes; is it acpid's socket?", opts.socket, event.MaxLine)
		}
		if err != nil {
			return err
		}
		if _, err := out.Write(line); err != nil {
			return err
		}
	}
	return nil
}
