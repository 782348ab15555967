package cpython

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/ulikunitz/xz"
)

// tarOf returns an archive of files, each name after prefix, and then of the extra
// entries, which are filled with zeros.
func tarOf(t testing.TB, prefix string, files map[string][]byte, extra ...tar.Header) []byte {
	var buf bytes.Buffer
	w := tar.NewWriter(&buf)
	add := func(header tar.Header, data []byte) {
		require.NoError(t, w.WriteHeader(&header))
		_, err := w.Write(data)
		require.NoError(t, err)
	}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		add(tar.Header{Name: prefix + name, Size: int64(len(files[name])), Mode: 0o644}, files[name])
	}
	for _, header := range extra {
		add(header, make([]byte, header.Size))
	}
	require.NoError(t, w.Close())
	return buf.Bytes()
}

// gzipOf compresses data.
func gzipOf(t testing.TB, data []byte) []byte {
	var buf bytes.Buffer
	w := gzip.NewWriter(&buf)
	_, err := w.Write(data)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return buf.Bytes()
}

// xzOf compresses data.
func xzOf(t testing.TB, data []byte) []byte {
	var buf bytes.Buffer
	w, err := xz.WriterConfig{DictCap: 1 << 16}.NewWriter(&buf)
	require.NoError(t, err)
	_, err = w.Write(data)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return buf.Bytes()
}

// folderOf returns a new folder of files.
func folderOf(t testing.TB, files map[string][]byte) string {
	dir := t.TempDir()
	for name, data := range files {
		path := filepath.Join(dir, filepath.FromSlash(name))
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
		require.NoError(t, os.WriteFile(path, data, 0o644))
	}
	return dir
}

// fileOf returns the path of a new file of data.
func fileOf(t testing.TB, data []byte) string {
	return filepath.Join(folderOf(t, map[string][]byte{"my archive": data}), "my archive")
}
