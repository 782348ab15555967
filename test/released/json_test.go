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
	"github.com/pysync/pysync/internal/check/lockstep/explore"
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
		"d1f5d1d/conform-different.json": new(verdict),
		"d1f5d1d/conform-crash.json":     new(verdict),
		"d1f5d1d/explore-different.json": new(explore.Report),
		"d1f5d1d/explore-replayed.json":  new(explore.Report),
		"86a76aa/conform-agree.json":     new(verdict),
		"86a76aa/explore-base.json":      new(explore.Report),
		"86a76aa/explore-file.json":      new(explore.Report),
		"86a76aa/explore-orders.json":    new(explore.Report),
	} {
		t.Run(name, func(t *testing.T) {
			require.NoError(t, json.Unmarshal(saved(t, name), report))
			again, err := json.Marshal(report)
			require.NoError(t, err)
			assertKept(t, values(t, saved(t, name)), values(t, again))
			if v, ok := report.(*verdict); ok {
				assert.Equal(t, v.Agree, v.Report.Agree(), "a saved verdict keeps its meaning")
			}
		})
	}
}

func TestCommandsStillPrintEveryField(t *testing.T) {
	t.Setenv("PYSYNC_LIBPYTHON", "missing.so")
	for name, run := range map[string]struct {
		code int
		args []string
	}{
		"d1f5d1d/engines.json":          {0, []string{"engines"}},
		"d1f5d1d/conform-crash.json":    {0, []string{"conform", "--programs", "1", "--rounds", "1"}},
		"86a76aa/conform-agree.json":    {0, []string{"conform", "--programs", "1", "--rounds", "1"}},
		"d1f5d1d/explore-replayed.json": {0, []string{"explore", "--replay", "v1:raw/two-signals:507e:both:ab3bS"}},
		"86a76aa/explore-file.json":     {1, []string{"explore", programs + "opposite.txt"}},
		"86a76aa/explore-orders.json": {1, []string{
			"explore", "--cpython", sourceFor(t, "lock.c:567"), "--only", "^seq/two$",
		}},
		"86a76aa/explore-base.json": {1, []string{
			"explore", "--base", sourceFor(t, "lock.c:475"), "--only", "^rw/(two|three-signals)$",
		}},
	} {
		t.Run(name, func(t *testing.T) {
			then, now := saved(t, name), pysync(t, run.code, append(run.args, "--json")...)
			want := fields(t, then)
			delete(want, ".crash string") // this run has none
			assertKept(t, want, fields(t, now))
			assert.Equal(t, decode[map[string]any](t, then)["format"], decode[map[string]any](t, now)["format"])
		})
	}
}
