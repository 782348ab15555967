package cbuild

import (
	"bytes"
	"context"
	"os/exec"
)

// AccessHookFlags returns the flags that make the compiler call a function before
// each plain read and write, and link no library for that. csrc/explore/orders.c
// has the functions.
func AccessHookFlags(ctx context.Context) []string {
	command := append(compiler(), "-dM", "-E", "-x", "c", "-")
	macros, _ := exec.CommandContext(ctx, command[0], command[1:]...).Output() // the build will say what is wrong
	if bytes.Contains(macros, []byte("#define __clang__ ")) {
		// Clang's ThreadSanitizer leaves out a function's accesses to the fields of its
		// own variables, such as a waiter, even where other threads have their address.
		return []string{
			"-Xclang", "-fsanitize-coverage-type=1",
			"-Xclang", "-fsanitize-coverage-trace-loads",
			"-Xclang", "-fsanitize-coverage-trace-stores",
		}
	}
	// -Wp hides the flag from the part of GCC that links.
	return []string{"-Wp,-fsanitize=thread"}
}
