package cpython

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/store/source"
)

func TestTargetWithSomebodysFilesIsRefused(t *testing.T) {
	for name, files := range map[string]source.Files{
		"a document":          {"src/notes.txt": []byte("mine")},
		"a licence":           {"src/LICENSE": []byte("mine")},
		"a file":              {"src": []byte("mine")},
		"added after a fetch": {"src/pysync_release.h": nil, "src/Python/mine.c": []byte("mine")},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.target = filepath.Join(folderOf(t, files), "src")
			_ = w.mustFail(Options{}, w.target, "name a new or empty")
			assert.Zero(t, w.requests.Load())
		})
	}
}

func TestWorkingFolderIsRefused(t *testing.T) {
	w := newWorld(t)
	require.NoError(t, os.Mkdir(w.target, 0o755))
	t.Chdir(w.target)
	_ = w.mustFail(Options{}, "is the working folder")
}

func TestTargetIsRewrittenOnlyWhenWrong(t *testing.T) {
	w := newWorld(t)
	require.NoError(t, os.Mkdir(w.target, 0o755))
	w.mustFetch(Options{})
	lock := filepath.Join(w.target, "Python", "lock.c")
	before, err := os.Stat(lock)
	require.NoError(t, err)
	w.mustFetch(Options{})
	after, err := os.Stat(lock)
	require.NoError(t, err)
	assert.True(t, os.SameFile(before, after))

	for _, path := range []string{lock, filepath.Join(w.target, headerName)} {
		require.NoError(t, os.WriteFile(path, []byte("edited"), 0o644))
		w.mustFetch(Options{})
		w.assertHolds(newer)
	}
}

func TestTargetBehindALink(t *testing.T) {
	w := newWorld(t)
	require.NoError(t, os.Mkdir(w.target, 0o755))
	link := filepath.Join(t.TempDir(), "link")
	if err := os.Symlink(w.target, link); err != nil {
		t.Skipf("needs symbolic links: %v", err)
	}
	_, err := w.fetcher(Options{}).fetch(t.Context(), Options{To: link})
	require.NoError(t, err)
	w.assertHolds(newer)
	_, err = os.Readlink(link)
	assert.NoError(t, err)
}
