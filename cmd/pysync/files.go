package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/report/render"
)

// replaceFile makes path what write writes. If anything fails, path stays as it was.
func replaceFile(path string, write func(io.Writer) error) error {
	info, err := os.Lstat(path)
	if err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file", path)
	}
	file, err := os.CreateTemp(filepath.Dir(path), ".pysync-page-")
	if err != nil {
		return fmt.Errorf("cannot write in %s: %w", filepath.Dir(path), errors.Unwrap(err))
	}
	defer os.Remove(file.Name()) //nolint:errcheck // it fails once the file is in place
	if err := errors.Join(write(file), file.Chmod(0o644), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

// checkWritable tries a flag's path, if it has one, so that a bad one does not cost a search.
func checkWritable(flag, path string) error {
	if path == "" {
		return nil
	}
	err := replaceFile(path, func(io.Writer) error { return io.EOF })
	if errors.Is(err, io.EOF) {
		return nil
	}
	return fmt.Errorf("--%s: %w", flag, err)
}

func writePage(path string, report *explore.Report) error {
	return replaceFile(path, func(w io.Writer) error { return render.HTML(w, report) })
}

// sameFile reports whether two paths name one file or folder that exists.
func sameFile(a, b string) bool {
	a, _ = expandHome(a) // reading it will say what is wrong
	first, _ := os.Stat(a)
	second, _ := os.Stat(b)
	return os.SameFile(first, second) // false if either is nil
}
