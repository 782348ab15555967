// Command pin prints the entry of cpython/manifest.go for a release's tarball.
//
//	go run ./cpython/internal/pin Python-3.13.N.tar.xz DEBIAN_SUITE
package main

import (
	"context"
	"fmt"
	"go/format"
	"os"
	"path"
	"regexp"
	"strings"

	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/cpython/internal/source"
)

func main() {
	if len(os.Args) != 3 {
		fmt.Fprintln(os.Stderr, "Usage: pin TARBALL DEBIAN_SUITE")
		os.Exit(2)
	}
	text, err := entry(context.Background(), os.Args[1], os.Args[2])
	if err != nil {
		fmt.Fprintf(os.Stderr, "pin: %s: %v\n", os.Args[1], err)
		os.Exit(2)
	}
	fmt.Print(text)
}

const versionFile = "Include/patchlevel.h"

var finalVersion = regexp.MustCompile(`#define PY_VERSION\s+"(\d+\.\d+\.\d+)"`)

func entry(ctx context.Context, tarball, suite string) (string, error) {
	data, err := source.ReadFile(tarball, source.Default.Archive)
	if err != nil {
		return "", err
	}
	files, err := source.Archive(ctx, data, append(cpython.Files(), versionFile), source.Default, func(int) {})
	if err != nil {
		return "", err
	}
	version := finalVersion.FindSubmatch(files[versionFile])
	if version == nil {
		return "", fmt.Errorf("%s does not name a final release", versionFile)
	}
	const opening = "var _ = pins{\n" // makes the entry something that gofmt takes
	code := fmt.Appendf(nil,
		opening+"{\nRelease: Release{\nVersion: %q,\nSHA256: %q,\n},\nsuite: %q,\nfiles: []string{\n",
		version[1], source.Sum(data), suite)
	for _, name := range cpython.Files() {
		text, ok := files[name]
		if !ok {
			return "", fmt.Errorf("%s is missing", name)
		}
		code = fmt.Appendf(code, "%q, // %s\n", source.Sum(text), path.Base(name))
	}
	code, err = format.Source(append(code, "},\n},\n}"...))
	return strings.TrimSuffix(strings.TrimPrefix(string(code), opening), "}"), err
}
