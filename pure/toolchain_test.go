package pure_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/pysync/pysync"

func goTool(t *testing.T, args ...string) (string, error) { return goToolFor(t, "amd64", args...) }

func goToolFor(t *testing.T, arch string, args ...string) (string, error) {
	needGoTool(t)
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Env = append(os.Environ(), "GOARCH="+arch, "GOFLAGS=")
	out, err := cmd.CombinedOutput()
	return string(out), err
}

// On 32-bit systems a compare-and-swap is itself a call, so nothing around one inlines.
func TestFastPathsInline(t *testing.T) {
	t.Run("assembly", func(t *testing.T) { testFastPathsInline(t, "amd64", 0) })
	t.Run("portable", func(t *testing.T) {
		if testing.Short() {
			t.Skip("it compiles the standard library for arm64")
		}
		testFastPathsInline(t, "arm64", 2)
	})
}

func testFastPathsInline(t *testing.T, arch string, wordOperations int) {
	out, err := goToolFor(t, arch, "build", "-gcflags=-m", "./testdata/inlined")
	require.NoError(t, err, out)
	for _, method := range []string{
		"(*Mutex).Lock", "(*Mutex).Unlock",
		"(*RWMutex).Lock", "(*RWMutex).Unlock", "(*RWMutex).RLock", "(*RWMutex).RUnlock",
		"(*Event).Wait", "(*Event).unlessSet", "(*Event).IsSet",
		"(*OnceFlag).Do", "(*OnceFlag).unlessDone", "(*OnceFlag).Done",
	} {
		assert.Contains(t, out, "inlining call to pure."+method+"\n")
	}
	// A method would inline just as well around a call to one of these.
	for helper, uses := range map[string]int{
		"LockOr": 1, "UnlockOr": 1, "casLane": wordOperations, "RLockOr": 1, "RUnlockOr": 1,
	} {
		assert.Equal(t, uses, strings.Count(out, "inlining call to seam."+helper+"\n"), helper)
	}
}

func TestVetFlagsACopyOfEveryType(t *testing.T) {
	out, err := goTool(t, "vet", "./testdata/copied")
	assert.Error(t, err)
	for _, name := range []string{
		"Mutex", "Event", "OnceFlag", "RWMutex", "RecursiveMutex", "SeqLock", "RawMutex",
		"CriticalSection", "Thread", "Cond", "WaitGroup",
	} {
		assert.Contains(t, out, " "+name+" passes lock by value")
	}
}

func TestImportsOnlyTheStandardLibrary(t *testing.T) {
	out, err := goTool(t, "list", "-deps", "-f",
		"{{if not .Standard}}{{.ImportPath}}{{range .CgoFiles}} {{.}}{{end}}{{end}}", ".")
	require.NoError(t, err, out)
	assert.Contains(t, out, module+"/pure")
	for _, name := range strings.Fields(out) {
		assert.True(t, name == module+"/pure" || strings.HasPrefix(name, module+"/internal/"), name)
	}
}
