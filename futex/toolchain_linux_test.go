package futex

import (
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
)

func goTool(t *testing.T, args ...string) (string, error) {
	if _, err := exec.LookPath("go"); err != nil {
		t.Skip("skipped: no go command on PATH")
	}
	cmd := exec.CommandContext(t.Context(), "go", args...)
	// On 32-bit systems a compare-and-swap is itself a call, so nothing around one inlines.
	cmd.Env = append(os.Environ(), "GOARCH=amd64", "GOFLAGS=")
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func TestFastPathsInline(t *testing.T) {
	out, err := goTool(t, "build", "-gcflags=-m", ".")
	assert.NoError(t, err)
	for _, method := range []string{"Lock", "TryLock", "Unlock"} {
		assert.Contains(t, out, "can inline (*Mutex)."+method+"\n")
	}
}

func TestVetFlagsCopies(t *testing.T) {
	out, err := goTool(t, "vet", "./testdata/copied")
	assert.Error(t, err)
	assert.Contains(t, out, "return copies lock value")
}
