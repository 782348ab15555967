package released

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/check/explore"
	"github.com/pysync/pysync/internal/dev/need"
)

// walk calls visit with the path and value of each string, number and boolean in
// a document. index words an array's index for the path.
func walk(value any, path string, index func(int) string, visit func(path string, leaf any)) {
	switch v := value.(type) {
	case map[string]any:
		for key, inner := range v {
			walk(inner, path+"."+key, index, visit)
		}
	case []any:
		for i, inner := range v {
			walk(inner, path+index(i), index, visit)
		}
	default:
		visit(path, v)
	}
}

// values lists a document as lines such as ".findings[0].site = lock.c:207".
func values(t *testing.T, text []byte) map[string]bool {
	all := map[string]bool{}
	walk(decode[any](t, text), "", func(i int) string { return fmt.Sprint([]int{i}) },
		func(path string, leaf any) { all[fmt.Sprint(path, " = ", leaf)] = true })
	return all
}

// fields lists a document as lines such as ".findings[].site string".
func fields(t *testing.T, text []byte) map[string]bool {
	all := map[string]bool{}
	walk(decode[any](t, text), "", func(int) string { return "[]" },
		func(path string, leaf any) { all[fmt.Sprintf("%s %T", path, leaf)] = true })
	return all
}

func assertKept(t *testing.T, then, now map[string]bool) {
	t.Helper()
	require.NotEmpty(t, then)
	lost := slices.DeleteFunc(slices.Sorted(maps.Keys(then)), func(line string) bool { return now[line] })
	assert.Empty(t, lost, "within a format, fields are only added")
}

func TestSavedReportsOpenWhole(t *testing.T) {
	type verdict struct {
		Agree bool `json:"agree"`
		conformance.Report
	}
	for name, report := range map[string]any{
		"conform-different.json": new(verdict),
		"conform-crash.json":     new(verdict),
		"explore-different.json": new(explore.Report),
		"explore-replayed.json":  new(explore.Report),
	} {
		t.Run(name, func(t *testing.T) {
			require.NoError(t, json.Unmarshal(saved(t, name), report))
			again, err := json.Marshal(report)
			require.NoError(t, err)
			assertKept(t, values(t, saved(t, name)), values(t, again))
			if v, ok := report.(*verdict); ok {
				assert.False(t, v.Report.Agree(), "a saved failure is still one")
			}
		})
	}
}

func TestCommandsStillPrintEveryField(t *testing.T) {
	need.Shared(t)
	t.Setenv("PYSYNC_LIBPYTHON", "missing.so")
	for name, args := range map[string][]string{
		"engines.json":          {"engines"},
		"conform-crash.json":    {"conform", "--programs", "1", "--rounds", "1"},
		"explore-replayed.json": {"explore", "--replay", "v1:raw/two-signals:507e:both:ab3bS"},
	} {
		t.Run(name, func(t *testing.T) {
			then, now := saved(t, name), pysync(t, 0, append(args, "--json")...)
			want := fields(t, then)
			delete(want, ".crash string") // this run has none
			assertKept(t, want, fields(t, now))
			assert.Equal(t, decode[map[string]any](t, then)["format"], decode[map[string]any](t, now)["format"])
		})
	}
}
