package cpython

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestManifest(t *testing.T) {
	for i, p := range manifest {
		assert.Regexp(t, `^3\.\d\d\.\d\d?$`, p.Version)
		assert.Len(t, p.files, len(Files()))
		for _, sum := range append(slices.Clone(p.files), p.SHA256) {
			assert.Regexp(t, `^[0-9a-f]{64}$`, sum)
		}
		for _, earlier := range manifest[:i] {
			assert.NotEqual(t, earlier.files, p.files, "Identify could not tell %s from %s", p.Version, earlier.Version)
		}
	}
	assert.Equal(t, Reference(), Releases()[0])
	assert.Equal(t, 31305, Release{Version: "3.13.5"}.Number())
}

func TestCachedAndIdentify(t *testing.T) {
	w := newWorld(t)
	pinned := manifest
	manifest = w.pins
	t.Cleanup(func() { manifest = pinned })

	_, ok := Cached(older)
	assert.False(t, ok)
	w.mustFetch(Options{})
	w.mustFetch(Options{Release: older})
	dir, ok := Cached(older)
	require.True(t, ok)
	release, err := Identify(dir)
	require.NoError(t, err)
	assert.Equal(t, older, release.Version)

	for _, version := range []string{"", "3.12.0"} {
		_, ok = Cached(version)
		assert.False(t, ok, version)
	}
	_, err = Identify(folderOf(t, tree("3.13.1")))
	assert.ErrorContains(t, err, "another version")
}
