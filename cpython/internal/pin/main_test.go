package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/store/cachedir"
	"github.com/pysync/pysync/internal/store/source"
)

func TestReproducesTheManifest(t *testing.T) {
	if testing.Short() {
		t.Skip("it unpacks all of CPython")
	}
	reference := cpython.Reference()
	dir, err := cachedir.Dir("tarballs", reference.Version)
	require.NoError(t, err)
	tarball := filepath.Join(dir, reference.SHA256+".tar.xz")
	if _, err := os.Stat(tarball); err != nil {
		t.Skip(`needs the reference's tarball in the cache: run "make fetch"`)
	}
	text, err := pin(tarball, "forky")
	require.NoError(t, err)
	manifest, err := os.ReadFile("../../manifest.go")
	require.NoError(t, err)
	assert.Contains(t, string(manifest), "pins{\n"+text+"\t{")
}

func TestRefusesWhatCannotBePinned(t *testing.T) {
	for version, want := range map[string]string{"3.16.0rc1": "does not name a final release",
		"3.12.1": "Python/lock.c is missing"} {
		files := source.Files{versionFile: []byte(`#define PY_VERSION "` + version + `"`)}
		_, err := entry(files, "", "sid")
		assert.ErrorContains(t, err, want)
	}
}
