package loaded

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOpenNamesWhatIsWrongWithAFile(t *testing.T) {
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" && runtime.GOARCH != "arm64" {
		t.Skip("the files are Linux's")
	}
	dir := t.TempDir()
	text := filepath.Join(dir, "text.so")
	require.NoError(t, os.WriteFile(text, []byte("text"), 0o600))
	for path, want := range map[string]string{
		dir: "not a file", text: "not an ELF file", text + ".1": "no such file", "libc.so.6": "not a libpython",
	} {
		_, err := Open(path)
		assert.ErrorContains(t, err, want, path)
	}
	assert.Empty(t, objects)
}
