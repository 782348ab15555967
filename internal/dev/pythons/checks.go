package pythons

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var (
	functionCheck = regexp.MustCompile(`ac_fn_c_check_func "\$LINENO" "(\w+)" "(ac_cv_func_\w+)"`)
	headerCheck   = regexp.MustCompile(`ac_fn_c_check_header_compile "\$LINENO" "([\w/.]+)" "(ac_cv_header_\w+)" "\$ac_includes_default"`)
	missing       = regexp.MustCompile("(?:undefined reference to [`']|undefined symbol: |pysync lacks )([\\w/.]+)")
)

// batchChecks answers in a few compiler runs the plain checks for functions and
// headers, which are half of configure's runs. It returns arguments for configure.
// Only a "yes" that a successful run has shown is passed on, so configure still
// decides everything else, and the result is the one it would reach alone.
func batchChecks(ctx context.Context, tree string) ([]string, error) {
	script, err := os.ReadFile(filepath.Join(tree, "configure"))
	if err != nil {
		return nil, err
	}
	functions, err := passing(ctx, tree, functionCheck.FindAllStringSubmatch(string(script), -1), func(name string) string {
		// glibc's __stub_ macros mark the functions that link but always fail.
		return fmt.Sprintf("#if defined __stub_%s || defined __stub___%[1]s\n#error pysync lacks %[1]s\n#endif\n"+
			"char %[1]s(void);\nchar call_%[1]s(void) { return %[1]s(); }\n", name)
	})
	if err != nil {
		return nil, err
	}
	headers, err := passing(ctx, tree, headerCheck.FindAllStringSubmatch(string(script), -1), func(name string) string {
		return fmt.Sprintf("#if __has_include(<%s>)\n#include <%[1]s>\n#else\n#error pysync lacks %[1]s\n#endif\n", name)
	})
	return append(functions, headers...), err
}

// passing builds one program of all checks, dropping those that the compiler
// names, until it builds. A failure that names none leaves all to configure.
func passing(ctx context.Context, tree string, checks [][]string, code func(name string) string) ([]string, error) {
	const name, variable = 1, 2
	slices.SortStableFunc(checks, func(a, b []string) int { return strings.Compare(a[name], b[name]) })
	checks = slices.CompactFunc(checks, func(a, b []string) bool { return a[name] == b[name] })
	for {
		var program strings.Builder
		program.WriteString("#include <limits.h>\nint main(void) { return 0; }\n")
		for _, check := range checks {
			program.WriteString(code(check[name]))
		}
		cc := compiler()
		cmd := tool(ctx, tree, cc[0], append(cc[1:], "-w", "-fno-builtin", "-o", "pysync-checks", "-x", "c", "-")...)
		cmd.Stdin = strings.NewReader(program.String())
		out, err := cmd.CombinedOutput()
		if err == nil {
			break
		}
		before := len(checks)
		for _, match := range missing.FindAllStringSubmatch(string(out), -1) {
			checks = slices.DeleteFunc(checks, func(check []string) bool { return check[name] == match[1] })
		}
		if len(checks) == before {
			return nil, ctx.Err()
		}
	}
	answers := make([]string, len(checks))
	for i, check := range checks {
		answers[i] = check[variable] + "=yes"
	}
	return answers, nil
}
