package search

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const world = "../testdata/world"

// lineOf returns the number of the first line of a module's file that has text.
func lineOf(t *testing.T, module, file, text string) int {
	before, _, found := strings.Cut(read(t, module, file), text)
	require.True(t, found, text)
	return strings.Count(before, "\n") + 1
}

func TestWhateverALockReachesIsSearchedOrRefused(t *testing.T) {
	needSearch(t)
	before := read(t, world, "go.mod") + read(t, world, "go.sum")
	r := pysyncTest(t, world, nil, "-timeout=3m")
	assert.Equal(t, before, read(t, world, "go.mod")+read(t, world, "go.sum"))

	want := map[string]string{"TestSpec/spec": "^AGREE", "TestBroken/plain": "^DIFFERENT: raw-mutex/exclusion"}
	for _, style := range strings.Fields(
		"boxed ticket weighted grouped generic table iterated listed mapped moved wiped captured drawn chatty") {
		want["TestSound/"+style], want["TestBroken/"+style] = "^AGREE", "^DIFFERENT: raw-mutex/exclusion"
	}
	want["TestBroken/weighted"], want["TestBroken/listed"] = "^DIFFERENT: raw-mutex/(exclusion|panic)",
		"^DIFFERENT: raw-mutex/lost-wake-up"
	const remedy = ": that package is not rewritten.* pass -tags"
	for names, reason := range map[string]string{
		"direct interface generic embedded promoted value bound expression": `calls expvar.Int.Value` + remedy,

		"printed":   `calls expvar.Int.String` + remedy,
		"log":       `calls log.Logger.Flags` + remedy,
		"file":      `calls os.Stat` + remedy,
		"pipe":      `calls io.PipeReader.Read` + remedy,
		"started":   `calls runtime.NumGoroutine` + remedy,
		"reflected": `calls a function of reflect.* without reflection`,
		"pulled":    `calls a function of iter.Pull: .* Use a goroutine`,
		"forklock":  `uses syscall.ForkLock`,
		"finalizer": `sets a finalizer`,
		"fastrand":  `calls runtime.fastrand: it draws a random number .* With --draws 2`,
		"wide":      `calls rand.IntN: it draws a random number`,
		"nanotime":  `calls world.nanotime: it is linked by name to runtime.nanotime`,
		"pure":      `calls pure.Mutex.Lock: pysync's own locks`,
		"copied":    `and the \w+ at refused.go:\d+, .* Use sync/atomic`,
		"racy":      `and the atomic operation at refused.go:\d+, .* Use sync/atomic`,
	} {
		for name := range strings.FieldsSeq(names) {
			want["TestRefused/"+name] = `^NOT SEARCHED IN FULL\n.*\n  not searched: .*refused.go:\d+ ` + reason
		}
	}
	want["TestRefused/stranger"] = `(?s)^NOT SEARCHED IN FULL\n.*os/exec.* has started a goroutine outside the search`
	verdicts := r.verdicts()
	assert.Len(t, verdicts, len(want))
	for test, verdict := range want {
		assert.Regexp(t, verdict, verdicts[test], test)
	}
	assert.NotContains(t, r.out, "must give", "a rewritten form does not do what its original does")
	assert.Regexp(t, `stores 1 in word#\d+ +\S*go.uber.org/atomic@v[\d.]+/uint32.go:\d+`, r.out,
		"a step in a dependency has its own line")
	assert.Regexp(t, `writes plain variable#\d+ +refused.go:\d+`, r.out)

	assert.Contains(t, verdicts["TestSound/listed"], "\n  every rewritten line of the code under test ran")
	assert.Regexp(t, fmt.Sprintf(`\n  no schedule ran: searched.go:%d, %d$`,
		lineOf(t, world, "searched.go", "struct{}, 2)"), lineOf(t, world, "searched.go", "no schedule runs this line")),
		verdicts["TestSound/chatty"])
	assert.Regexp(t, `\n  no schedule ran: golang.org/x/sync@v[\d.]+/semaphore/semaphore.go:\d+`,
		verdicts["TestSound/weighted"])
}

// copyOfWorld returns a copy outside the checkout, and an overlay for it that breaks the
// sound locks, and gives its pysync stand-ins of another version than the command's.
func copyOfWorld(t *testing.T) (dir, overlay string) {
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	dir = filepath.Join(t.TempDir(), "a port")
	require.NoError(t, os.CopyFS(dir, os.DirFS(world)))
	write(t, filepath.Join(dir, "go.mod"), strings.Replace(read(t, dir, "go.mod"), "../../..", `"`+root+`"`, 1))
	broken := write(t, filepath.Join(dir, "_with space", "broken.go"),
		"//go:build broken\n\npackage world\n\nfunc init() { Broken = true }\n")
	standin := filepath.Join(root, "conformance", "standin", "doc.go")
	later := write(t, filepath.Join(dir, "_with space", "doc.go"),
		strings.Replace(read(t, standin), "const Version = ", "const Version = 100 + ", 1))
	text, err := json.Marshal(map[string]any{"Replace": map[string]string{"broken.go": broken, standin: later}})
	require.NoError(t, err)
	return dir, write(t, filepath.Join(dir, "_with space", "o.json"), string(text))
}

func TestGOFLAGSAreReadAsGoTestReadsThemAlsoByThePortsOwnCommand(t *testing.T) {
	needSearch(t)
	dir, overlay := copyOfWorld(t)
	// Only the other go.mod has the requirements.
	other := read(t, dir, "go.mod")
	write(t, filepath.Join(dir, "other.mod"), other)
	require.NoError(t, os.Rename(filepath.Join(dir, "go.sum"), filepath.Join(dir, "other.sum")))
	write(t, filepath.Join(dir, "go.mod"), "module example.com/world\n\ngo 1.25.0\n")
	goflags := fmt.Sprintf(
		`GOFLAGS='-overlay=%s' -json  -cover "-tags=broken" -modfile=other.mod -mod=mod -buildvcs=false`, overlay)
	r := pysyncTest(t, dir, []string{goflags}, "-cover=false", "-run", "TestSound/boxed")
	assert.Equal(t, 1, r.code)
	assert.Regexp(t, "^DIFFERENT: raw-mutex/exclusion", r.verdicts()["TestSound/boxed"])
	assert.Contains(t, r.out, `"Action":"fail"`)
	assert.Contains(t, r.out, "going on with the command of the port's own pysync")
	assert.Equal(t, other, read(t, dir, "other.mod"))
}

func TestADependencyInAWorkspaceAndRandomNumbersWithinABound(t *testing.T) {
	needSearch(t)
	dir, _ := copyOfWorld(t)
	const work = "go 1.25.0\n\nuse .\n"
	write(t, filepath.Join(dir, "go.work"), work)
	r := pysyncTest(t, dir, []string{"GOFLAGS=-buildvcs=false", "GOWORK="}, "-run", "/weighted|/fastrand|/wide",
		"-skip", "TestBroken", "--draws", "2")
	assert.Equal(t, 1, r.code)
	assert.Regexp(t, "(?s)^AGREE\n.*\n  tried only 2 values of", r.verdicts()["TestRefused/wide"])
	assert.Regexp(t, "^DIFFERENT: raw-mutex/panic", r.verdicts()["TestRefused/fastrand"])
	assert.Regexp(t, `pysync test --replay \S+ -run \S+ --draws 2\n`, r.out)
	assert.Regexp(t, "^AGREE\n", r.verdicts()["TestSound/weighted"])
	assert.Equal(t, work, read(t, dir, "go.work"))
}
