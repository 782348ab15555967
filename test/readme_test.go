package test

import (
	"go/format"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/need"
)

func TestReadmeExampleIsFormattedAndPrintsWhatItSays(t *testing.T) {
	need.OneMode(t)
	readme, err := os.ReadFile("../README.md")
	require.NoError(t, err)
	block := regexp.MustCompile("(?s)```go\n(.*?)```").FindSubmatch(readme)
	require.NotNil(t, block)
	source := block[1]
	formatted, err := format.Source(source)
	require.NoError(t, err)
	assert.Equal(t, string(formatted), string(source))

	file := filepath.Join(t.TempDir(), "main.go")
	require.NoError(t, os.WriteFile(file, source, 0o600))
	out, err := exec.CommandContext(t.Context(), "go", "run", file).CombinedOutput()
	require.NoError(t, err, "%s", out)
	promised := regexp.MustCompile(`Println\(.*\) +// (.*)`).FindSubmatch(source)
	require.NotNil(t, promised)
	assert.Regexp(t, "^"+regexp.QuoteMeta(string(promised[1]))+"\n(compiled|twin)\n$", string(out))
}

func TestThePagesOpenWithProgramsThatCompile(t *testing.T) {
	need.OneMode(t)
	for _, name := range []string{"engines", "sync", "hangs", "python-locks", "ports"} {
		page, err := os.ReadFile("../docs/" + name + ".md")
		require.NoError(t, err)
		block := regexp.MustCompile("(?s)```go\n(.*?)```").FindSubmatch(page)
		require.NotNil(t, block, name)
		file := filepath.Join(t.TempDir(), "example.go")
		require.NoError(t, os.WriteFile(file, block[1], 0o600))
		out, err := exec.CommandContext(t.Context(), "go", "list", "-export", file).CombinedOutput()
		assert.NoError(t, err, "%s: %s", name, out)
	}
}
