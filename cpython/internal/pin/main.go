// Command pin prints the entry of cpython/manifest.go for a release's tarball.
//
//	go run ./cpython/internal/pin Python-3.13.N.tar.xz DEBIAN_SUITE
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"path"
	"regexp"

	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/store/source"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("Usage: pin TARBALL DEBIAN_SUITE")
	}
	text, err := pin(os.Args[1], os.Args[2])
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(text)
}

const versionFile = "Include/patchlevel.h"

var finalVersion = regexp.MustCompile(`#define PY_VERSION\s+"(\d+\.\d+\.\d+)"`)

func pin(tarball, suite string) (string, error) {
	data, err := source.ReadFile(tarball, source.Default.Archive)
	if err != nil {
		return "", err
	}
	names := append(cpython.Files(), versionFile)
	files, err := source.Archive(context.Background(), data, names, source.Default, func(int) {})
	if err != nil {
		return "", err
	}
	return entry(files, source.Sum(data), suite)
}

func entry(files source.Files, sum, suite string) (string, error) {
	version := finalVersion.FindSubmatch(files[versionFile])
	if version == nil {
		return "", fmt.Errorf("%s does not name a final release", versionFile)
	}
	var hashes string
	for _, name := range cpython.Files() {
		if files[name] == nil {
			return "", fmt.Errorf("%s is missing", name)
		}
		hashes += fmt.Sprintf("\t\t\t%q, // %s\n", source.Sum(files[name]), path.Base(name))
	}
	return fmt.Sprintf(layout, version[1], sum, suite, hashes), nil
}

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
