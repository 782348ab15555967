package main

import (
	"os"
	"strings"
)

// selfCommand returns the command line that starts this program again with args.
//
// A library that needs a newer libc is loaded by starting the program through that
// libc's loader. The executable is then the loader, and os.Args lacks the loader's
// own arguments, which end with the program's path. Linux still has them.
func selfCommand(args ...string) ([]string, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	command := []string{self}
	line, _ := os.ReadFile("/proc/self/cmdline") // elsewhere there is no such loader
	given := strings.Split(strings.TrimSuffix(string(line), "\x00"), "\x00")
	if extra := len(given) - len(os.Args); extra > 0 {
		command = append(command, given[1:extra+1]...)
	}
	return append(command, args...), nil
}
