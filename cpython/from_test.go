package cpython

import (
	"archive/tar"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFrom(t *testing.T) {
	for name, from := range map[string]string{
		"tar.xz": fileOf(t, tarballOf(t, tree(older))),
		"tgz":    fileOf(t, gzipOf(t, tarOf(t, "cpython-main/", tree(older)))),
		"folder": folderOf(t, tree(older)),
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			assert.Equal(t, Result{Release: w.pins[1].Release, Dir: w.target, Source: from, Fallback: true},
				w.mustFetch(Options{From: from}))
			w.assertHolds(older)
			assert.Equal(t, "the cache", w.mustFetch(Options{Release: older}).Source)
			assert.Zero(t, w.requests.Load())
		})
	}
}

func TestFromThePinnedTarballKeepsIt(t *testing.T) {
	w := newWorld(t)
	w.server.Close()
	w.mustFetch(Options{From: fileOf(t, tarballOf(t, tree(newer)))})
	path, _, err := w.fetcher(Options{}).referenceTarball(t.Context())
	require.NoError(t, err)
	assert.FileExists(t, path)
}

func TestBadFrom(t *testing.T) {
	good := tarballOf(t, tree(newer))
	incomplete := tree(newer)
	delete(incomplete, "Python/parking_lot.c")
	escaping := gzipOf(t, tarOf(t, "Python/", tree(newer), tar.Header{Name: "../escaped", Size: 1}))
	for name, c := range map[string]struct{ from, want string }{
		"absent":         {filepath.Join(t.TempDir(), "absent"), "absent"},
		"cut off":        {fileOf(t, good[:len(good)/2]), "cut off"},
		"escaping entry": {fileOf(t, escaping), `"../escaped" leaves the target folder`},
		"oversized":      {fileOf(t, make([]byte, 1<<20+1)), "larger than the limit of 1 MiB"},
		"device":         {os.DevNull, "not a regular file"},
		"incomplete":     {folderOf(t, incomplete), "Python/parking_lot.c is missing"},
		"wrong version": {folderOf(t, tree("3.13.1")),
			"wrong SHA-256 for Python/lock.c: this is another version"},
		"CRLF": {folderOf(t, withCRLF(tree(newer))),
			"this is CPython 3.13.92 with CRLF line ends"},
		"CRLF in a tarball": {fileOf(t, tarballOf(t, withCRLF(tree(older)))),
			"this is CPython 3.13.91 with CRLF line ends"},
		"CRLF and wrong": {folderOf(t, withCRLF(tree("3.13.1"))),
			"wrong SHA-256 for Python/lock.c: this is another version"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.mustFetch(Options{})
			_ = w.mustFail(Options{From: c.from}, c.from, c.want, "Give --from an intact")
		})
	}
}

func TestReleaseOption(t *testing.T) {
	w := newWorld(t)
	_ = w.mustFail(Options{Release: "../3.12"}, `"../3.12" is not pinned: choose 3.13.92 or 3.13.91`)
	_ = w.mustFail(Options{Release: newer, From: folderOf(t, tree(older))}, "is CPython 3.13.91, not 3.13.92")
}
