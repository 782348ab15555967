package report

import (
	"context"
	"fmt"
	"io"
	"os/exec"
	"slices"
	"strings"

	"github.com/pysync/pysync/bench/internal/cases"
)

// besideBaseline is how many implementations fit in one table of a readable width.
const besideBaseline = 3

// Benchstat prints benchstat's comparison of the samples in file, for each
// family of the cases that ran. It needs the bench module as working directory.
func Benchstat(ctx context.Context, w io.Writer, file string, ran []cases.Case) error {
	var families []string
	impls := map[string][]string{}
	for _, c := range ran {
		family, _, _ := strings.Cut(c.Name, "/")
		if impls[family] == nil {
			families = append(families, family)
		}
		for _, impl := range c.Impls {
			if !slices.Contains(impls[family], impl.Name) {
				impls[family] = append(impls[family], impl.Name)
			}
		}
	}
	for _, family := range families {
		baseline, others := impls[family][0], impls[family][1:]
		groups := slices.Collect(slices.Chunk(others, besideBaseline))
		if len(groups) == 0 {
			groups = append(groups, nil)
		}
		for _, group := range groups {
			cmd := exec.CommandContext(ctx, "go", "tool", "benchstat", "-table", "", "-ignore", ".config",
				"-filter", fmt.Sprintf(".name:%s -.unit:%s", family, allocUnit),
				"-col", fmt.Sprintf("/impl@(%s %s)", baseline, strings.Join(group, " ")), file)
			var complaint strings.Builder
			cmd.Stdout, cmd.Stderr = w, &complaint
			// benchstat exits with 0 after an error.
			if err := cmd.Run(); err != nil {
				return fmt.Errorf("go tool benchstat: %w\n%s", err, &complaint)
			} else if strings.Contains(complaint.String(), "benchstat: ") {
				return fmt.Errorf("go tool %s", &complaint)
			}
			fmt.Fprintln(w)
		}
	}
	return nil
}
