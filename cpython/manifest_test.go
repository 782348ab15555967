package cpython

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/store/cachedir"
	"github.com/pysync/pysync/internal/store/source"
)

var (
	newTarball = flag.String("tarball", "", "the absolute path of the reference's .tar.xz (default: the cache's)")
	newSuite   = flag.String("suite", manifest[0].suite, "the Debian suite that has it")
)

const versionFile = "Include/patchlevel.h"

func TestTheManifestPinsTheReference(t *testing.T) {
	if testing.Short() {
		t.Skip("it unpacks all of CPython")
	}
	dir, err := cachedir.Dir("tarballs", Reference().Version)
	require.NoError(t, err)
	data, err := os.ReadFile(cmp.Or(*newTarball, filepath.Join(dir, Reference().SHA256+".tar.xz")))
	if err != nil && *newTarball == "" {
		t.Skip(`needs the reference's tarball in the cache: run "make fetch"`)
	}
	require.NoError(t, err)
	files, err := source.Archive(t.Context(), data, append(Files(), versionFile), source.Default, func(int) {})
	require.NoError(t, err)
	entry, err := manifestEntry(files, source.Sum(data), *newSuite)
	require.NoError(t, err)
	text, err := os.ReadFile("manifest.go")
	require.NoError(t, err)
	if !strings.Contains(string(text), "pins{\n"+entry+"\t{") {
		fmt.Print(entry)
		t.Error("manifest.go must start with the entry above")
	}
}

func TestWhatCannotBePinnedIsRefused(t *testing.T) {
	for version, want := range map[string]string{
		"3.16.0rc1": "does not name a final release", "3.12.1": "Python/lock.c is missing",
	} {
		_, err := manifestEntry(source.Files{versionFile: []byte(`#define PY_VERSION "` + version + `"`)}, "", "sid")
		assert.ErrorContains(t, err, want)
	}
}

var finalVersion = regexp.MustCompile(`#define PY_VERSION\s+"(\d+\.\d+\.\d+)"`)

func manifestEntry(files source.Files, sum, suite string) (string, error) {
	const layout = `	{
		Release: Release{
			Version: %q,
			SHA256:  %q,
		},
		suite: %q,
		files: []string{
%s		},
	},
`
	version := finalVersion.FindSubmatch(files[versionFile])
	if version == nil {
		return "", fmt.Errorf("%s does not name a final release", versionFile)
	}
	var hashes string
	for _, name := range fileNames {
		if files[name] == nil {
			return "", fmt.Errorf("%s is missing", name)
		}
		hashes += fmt.Sprintf("\t\t\t%q, // %s\n", source.Sum(files[name]), path.Base(name))
	}
	return fmt.Sprintf(layout, version[1], sum, suite, hashes), nil
}
