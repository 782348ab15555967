package cpython

import (
	"archive/tar"
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/store/source"
)

var (
	wantedNames = []string{"Python/lock.c", "LICENSE"}
	wantedFiles = source.Files{"Python/lock.c": []byte("a lock\n"), "LICENSE": []byte("terms\n")}
	small       = source.Limits{Unpacked: 1 << 16, File: 1 << 10}
)

// A compressor is gzipOf or xzOf.
type compressor func(testing.TB, []byte) []byte

func eachDecoder(t *testing.T, test func(*testing.T, compressor)) {
	t.Run("gzip", func(t *testing.T) { test(t, gzipOf) })
	t.Run("xz", func(t *testing.T) { test(t, xzOf) })
}

func readArchive(t *testing.T, data []byte) (source.Files, error) {
	return source.Archive(t.Context(), data, wantedNames, small, func(int) {})
}

func TestArchiveLayouts(t *testing.T) {
	eachDecoder(t, func(t *testing.T, compress compressor) {
		for _, prefix := range []string{"Python-3.13.1/", "./cpython/", "./", ""} {
			files, err := readArchive(t, compress(t, tarOf(t, prefix, wantedFiles,
				tar.Header{Name: prefix + "Doc/LICENSE", Size: 3},
				tar.Header{Name: prefix + "Doc/link", Typeflag: tar.TypeSymlink, Linkname: "../LICENSE"})))
			require.NoError(t, err, prefix)
			assert.Equal(t, wantedFiles, files, prefix)
		}
	})
}

func TestBadEntries(t *testing.T) {
	const leaves = "leaves the target folder"
	many := slices.Repeat([]tar.Header{{Name: "top/filler", Size: 1 << 12}}, 32)
	cases := map[string]struct {
		entries []tar.Header
		want    string
	}{
		"parent":        {[]tar.Header{{Name: "../x"}}, `"../x" ` + leaves},
		"hidden parent": {[]tar.Header{{Name: "top/../../x"}}, leaves},
		"absolute":      {[]tar.Header{{Name: "/x"}}, leaves},
		"backslashes":   {[]tar.Header{{Name: `top\..\..\x`}}, leaves},
		"drive":         {[]tar.Header{{Name: `C:\x`}}, leaves},
		"symlink":       {[]tar.Header{{Name: "top/x", Typeflag: tar.TypeSymlink, Linkname: "../../x"}}, leaves},
		"hard link":     {[]tar.Header{{Name: "top/x", Typeflag: tar.TypeLink, Linkname: "/x"}}, leaves},
		"link as file": {[]tar.Header{{Name: "top/LICENSE", Typeflag: tar.TypeSymlink, Linkname: "x"}},
			"not a regular file"},
		"twice": {[]tar.Header{{Name: "a/Python/lock.c"}, {Name: "b/Python/lock.c"}}, "Python/lock.c twice"},
		"large file": {[]tar.Header{{Name: "top/LICENSE", Size: small.File + 1}},
			"LICENSE is larger than the limit"},
		"large entry": {[]tar.Header{{Name: "top/x", Size: small.Unpacked + 1}},
			"unpacked archive is larger than the limit"},
		"large sum": {many, "unpacked archive is larger than the limit"},
	}
	eachDecoder(t, func(t *testing.T, compress compressor) {
		for name, c := range cases {
			_, err := readArchive(t, compress(t, tarOf(t, "", nil, c.entries...)))
			assert.ErrorContains(t, err, c.want, name)
		}
	})
}

func TestCutOffAndDamaged(t *testing.T) {
	noise := make([]byte, 1<<13)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	plain := tarOf(t, "top/", source.Files{"LICENSE": wantedFiles["LICENSE"], "noise": noise})
	eachDecoder(t, func(t *testing.T, compress compressor) {
		whole := compress(t, plain)
		for _, n := range []int{8, len(whole) / 2, len(whole) - 1} {
			_, err := readArchive(t, whole[:n])
			assert.ErrorContains(t, err, "cut off", "after %d of %d bytes", n, len(whole))
		}
		_, err := readArchive(t, compress(t, plain[:len(plain)/2]))
		assert.ErrorContains(t, err, "cut off", "a short tar, soundly compressed")

		for _, i := range []int{len(whole) / 2, len(whole) - 6} {
			damaged := slices.Clone(whole)
			damaged[i] ^= 1
			_, err = readArchive(t, damaged)
			assert.ErrorContains(t, err, "damaged", "at byte %d of %d", i, len(whole))
		}
	})
	for _, text := range []string{"", "<html>Not found</html>"} {
		_, err := readArchive(t, []byte(text))
		assert.EqualError(t, err, "not a .tar.xz or .tgz archive")
	}
}

func TestCancelledUnpacking(t *testing.T) {
	eachDecoder(t, func(t *testing.T, compress compressor) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		data := compress(t, tarOf(t, "", wantedFiles))
		_, err := source.Archive(ctx, data, wantedNames, small, func(int) { cancel() })
		assert.ErrorIs(t, err, context.Canceled)
	})
}
