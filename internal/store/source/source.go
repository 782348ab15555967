// Package source reads chosen files of a CPython tree, from a folder or an
// archive, into memory. Only the caller's names are kept, so no archive can choose a path.
package source

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Limits bounds what is read, in bytes.
type Limits struct {
	Archive  int64 // as stored
	Unpacked int64 // the whole archive, decompressed
	File     int64 // each chosen file
}

// Default leaves room for several times CPython 3.13, which is 22 MiB as a
// .tar.xz and 109 MiB unpacked.
var Default = Limits{Archive: 128 << 20, Unpacked: 512 << 20, File: 1 << 20}

// Files maps slash-separated paths, relative to the top of the tree, to contents.
type Files map[string][]byte

// Write puts the files under dir.
func (files Files) Write(dir string) error {
	for name, data := range files {
		path := filepath.Join(dir, name)
		err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, data, 0o644))
		if err != nil {
			return err
		}
	}
	return nil
}

// Sum returns the SHA-256 of data in hexadecimal.
func Sum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// Folder reads those of names that dir has.
func Folder(dir string, names []string) (Files, error) {
	if info, err := os.Stat(dir); err != nil {
		return nil, err
	} else if !info.IsDir() {
		return nil, fmt.Errorf("%s is not a folder", dir)
	}
	files := Files{}
	for _, name := range names {
		data, err := ReadFile(filepath.Join(dir, name), Default.File)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		files[name] = data
	}
	return files, nil
}

// ReadFile reads a regular file of at most limit bytes.
func ReadFile(path string, limit int64) ([]byte, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular(): // opening a pipe would block
		return nil, fmt.Errorf("%s is not a regular file", path)
	case info.Size() > limit:
		return nil, TooLarge(path, limit)
	}
	return os.ReadFile(path)
}

// TooLarge is the error for something past its limit.
func TooLarge(what string, limit int64) error {
	return fmt.Errorf("%s is larger than the limit of %g MiB", what, float64(limit)/(1<<20))
}
