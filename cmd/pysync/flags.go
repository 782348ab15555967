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

// parseFlags parses a subcommand's arguments. When ok is false, help or an
// error has been printed and the command should exit with code.
func parseFlags(fs *flag.FlagSet, about string, args []string, stdout, stderr io.Writer) (code int, ok bool) {
	_, code, ok = parseFlagsAndFile(fs, "", about, args, stdout, stderr)
	return code, ok
}

// parseFlagsAndFile is parseFlags for a subcommand that may also have one argument,
// anywhere among its flags, if the help has a placeholder for that.
func parseFlagsAndFile(fs *flag.FlagSet, placeholder, about string, args []string, stdout,
	stderr io.Writer) (file *string, code int, ok bool) {
	fs.SetOutput(io.Discard)
	fs.Usage = func() {}
	fs.VisitAll(improve)
	err := fs.Parse(args)
	if err == nil && fs.NArg() > 0 && placeholder != "" {
		rest := fs.Args()
		file, err = &rest[0], fs.Parse(rest[1:])
	}
	if errors.Is(err, flag.ErrHelp) {
		fmt.Fprintf(stdout, "Usage: pysync %s %s\n\n%s\n", fs.Name(), strings.TrimSpace("[flags] "+placeholder), about)
		heading := "\nFlags:\n"
		fs.VisitAll(func(f *flag.Flag) {
			value, help := flag.UnquoteUsage(f)
			fmt.Fprintf(stdout, "%s  %-20s %s\n", heading, "--"+f.Name+" "+value, help)
			heading = ""
		})
		return nil, exitOK, false
	}
	if err == nil && fs.NArg() > 0 {
		err = fmt.Errorf("unexpected argument %q", fs.Arg(0))
	}
	if err != nil {
		return nil, cannotRun(stderr, fs.Name(), fmt.Errorf("%w (see \"pysync %s --help\")", err, fs.Name())), false
	}
	return file, exitOK, true
}

// improve gives a flag what every flag of its sort has. A path is known by the
// name of its value in the help.
func improve(f *flag.Flag) {
	placeholder, _ := flag.UnquoteUsage(f)
	switch placeholder {
	case "PATH", "DIR", "FILE":
		f.Value = preparedValue{f.Value, expandHome}
	}
	if getter, ok := f.Value.(flag.Getter); ok {
		if _, ok := getter.Get().(time.Duration); ok {
			f.Value = preparedValue{f.Value, checkDuration}
		}
	}
}

// A preparedValue passes its text through prepare first.
type preparedValue struct {
	flag.Value
	prepare func(string) (string, error)
}

func (v preparedValue) Set(text string) error {
	text, err := v.prepare(text)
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
	if owner, err := user.Lookup(name); err == nil {
		return filepath.Join(owner.HomeDir, rest), nil
	}
	return path, nil
}

func checkDuration(text string) (string, error) {
	if _, err := time.ParseDuration(text); err == nil {
		return text, nil
	}
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		return "", fmt.Errorf("it needs a unit: %[1]ss is seconds, %[1]sms milliseconds and %[1]sm minutes", text)
	}
	return "", errors.New("it must be a number and a unit (ms, s, m or h), such as 30s")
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
