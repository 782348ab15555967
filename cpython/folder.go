package cpython

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/store/cachedir"
	"github.com/pysync/pysync/internal/store/source"
)

// headerName is the one generated file in a fetched folder. It tells the C code
// which release it is built with, and marks the folder as Fetch's own.
const headerName = "pysync_release.h"

var folderNames = append(slices.Clone(fileNames), headerName)

func (p pin) header() []byte {
	return fmt.Appendf(nil, "#define PYSYNC_RELEASE %q\n#define PYSYNC_RELEASE_NUMBER %d\n", p.Version, p.Number())
}

// load returns the files in dir if it is an intact fetched folder of p, or else nil.
func (p pin) load(dir string) source.Files {
	files, _ := source.Folder(dir, folderNames) // none, on an error
	if p.differing(files) != nil || !bytes.Equal(files[headerName], p.header()) {
		return nil
	}
	return files
}

// install makes dir a fetched folder of p, unless it is one. It calls obtain
// under dir's lock, so that of several processes only one downloads.
func (p pin) install(ctx context.Context, dir string, obtain func() (source.Files, error)) error {
	return cachedir.Replace(ctx, dir, func() bool { return p.load(dir) != nil }, func(tmp string) error {
		files, err := obtain()
		if err != nil {
			return err
		}
		files[headerName] = p.header()
		return files.Write(tmp)
	})
}

// resolveTarget returns the absolute path of the folder that to names. A link
// to a folder stays, and the folder behind it is filled. A wrong one is refused before any download.
func resolveTarget(to string) (string, error) {
	dir, err := filepath.Abs(to)
	if err != nil {
		return "", err
	}
	info, err := os.Lstat(dir)
	if err == nil && info.Mode()&fs.ModeSymlink != 0 {
		dir, err = filepath.EvalSymlinks(dir)
		if err != nil {
			return "", fmt.Errorf("%s is a broken link: %w", to, err)
		}
	}
	return dir, checkReplaceable(dir)
}

// checkReplaceable refuses a dir whose replacement would lose something: it
// must be absent, empty, or hold nothing but what Fetch put there.
func checkReplaceable(dir string) error {
	info, err := os.Stat(dir)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !info.IsDir():
		return fmt.Errorf("%s is not a folder: name a new or empty one", dir)
	}
	cwd, err := os.Stat(".")
	if err == nil && os.SameFile(cwd, info) {
		return fmt.Errorf("%s is the working folder and would be replaced as a whole: name one inside it", dir)
	}
	_, err = os.Stat(filepath.Join(dir, headerName))
	marked := err == nil
	return fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		ours := slices.ContainsFunc(folderNames, func(own string) bool {
			return entry.IsDir() && strings.HasPrefix(own, name+"/") ||
				marked && entry.Type().IsRegular() && own == name
		})
		if !ours {
			return fmt.Errorf("%s holds %q, which fetch did not put there: move it away, or name a new or empty folder",
				dir, name)
		}
		return nil
	})
}
