package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// parseFlags parses a subcommand's arguments. It returns flag.ErrHelp if it has printed the help.
func parseFlags(fs *flag.FlagSet, about string, args []string, stdout io.Writer) error {
	_, err := parseFlagsAndFile(fs, "", about, args, stdout)
	return err
}

// parseFlagsAndFile is parseFlags for a subcommand that may also have one argument,
// anywhere among its flags, if the help has a placeholder for that.
func parseFlagsAndFile(fs *flag.FlagSet, placeholder, about string, args []string,
	stdout io.Writer) (file *string, err error) {
	fs.SetOutput(io.Discard)
	fs.Usage = func() {}
	var flags string // for the help
	fs.VisitAll(func(f *flag.Flag) {
		value, help := flag.UnquoteUsage(f)
		flags += fmt.Sprintf("  %-20s %s\n", "--"+f.Name+" "+value, help)
		if value != "" {
			f.Value = checkedValue{f.Value, f.Name, value}
		}
	})
	err = fs.Parse(args)
	if err == nil && fs.NArg() > 0 && placeholder != "" {
		rest := fs.Args()
		file, err = &rest[0], fs.Parse(rest[1:])
	}
	if errors.Is(err, flag.ErrHelp) {
		fmt.Fprintf(stdout, "Usage: pysync %s %s\n\n%s\n", fs.Name(), strings.TrimSpace("[flags] "+placeholder), about)
		if flags != "" {
			fmt.Fprint(stdout, "\nFlags:\n", flags)
		}
	}
	if err == nil && fs.NArg() > 0 {
		err = fmt.Errorf("unexpected argument %q", fs.Arg(0))
	}
	if err != nil {
		return nil, fmt.Errorf("%w (see \"pysync %s --help\")", err, fs.Name())
	}
	return file, nil
}

// A checkedValue has what every flag of its sort has. The sort is the name of its value in the help.
type checkedValue struct {
	flag.Value
	name, sort string
}

func (v checkedValue) Set(text string) (err error) {
	switch {
	case text == "" && v.sort != "REGEXP":
		// An unset shell variable must not turn into a pass on something else.
		err = fmt.Errorf("--%s is empty", v.name)
	case v.sort == "PATH", v.sort == "DIR", v.sort == "FILE":
		text, err = expandHome(text)
	case v.sort == "TIME":
		err = checkDuration(text)
	}
	if err != nil {
		return err
	}
	return v.Value.Set(text)
}

// expandHome replaces a leading ~ or ~user, which a shell leaves alone after "=".
// As in a shell, the name of no user stays as it is.
func expandHome(path string) (string, error) {
	first, rest, _ := strings.Cut(filepath.ToSlash(path), "/")
	name, ok := strings.CutPrefix(first, "~")
	if !ok {
		return path, nil
	}
	if name == "" {
		home, err := os.UserHomeDir()
		return filepath.Join(home, rest), err
	}
	owner, unknown := user.Lookup(name)
	if unknown == nil {
		path = filepath.Join(owner.HomeDir, rest)
	}
	return path, nil
}

func checkDuration(text string) error {
	_, err := time.ParseDuration(text)
	if err == nil {
		return nil
	}
	_, err = strconv.ParseFloat(text, 64)
	if err == nil {
		return fmt.Errorf("it needs a unit: %[1]ss is seconds, %[1]sms milliseconds and %[1]sm minutes", text)
	}
	return errors.New("it must be a number and a unit (ms, s, m or h), such as 30s")
}

// A listValue is a flag that may be repeated, or hold several words between commas.
type listValue []string

func (l *listValue) String() string { return strings.Join(*l, ",") }

func (l *listValue) Set(text string) error {
	for word := range strings.SplitSeq(text, ",") {
		word = strings.TrimSpace(word)
		if word == "" {
			return errors.New("a name is empty")
		}
		*l = append(*l, word)
	}
	return nil
}
