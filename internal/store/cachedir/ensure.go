package cachedir

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Ensure makes the folder path unless it exists. produce fills the empty folder
// tmp, which then takes the name path: nobody sees it half made, and of several
// callers, in any processes, one produces while the others wait.
func Ensure(ctx context.Context, path string, produce func(tmp string) error) error {
	return Replace(ctx, path, func() bool {
		info, err := os.Stat(path)
		return err == nil && info.IsDir()
	}, produce)
}

// Replace is Ensure for a folder that may be out of date: it produces unless
// current reports true. What was at path stays until produce has succeeded.
// For a path named NAME, the working files are named .NAME.* beside it.
func Replace(ctx context.Context, path string, current func() bool, produce func(tmp string) error) error {
	if current() {
		return nil
	}
	parent, name := filepath.Dir(path), filepath.Base(path)
	if err := os.MkdirAll(parent, 0o755); err != nil {
		return err
	}
	unlock, err := lock(ctx, filepath.Join(parent, "."+name+".pysync-lock"))
	if err != nil {
		return err
	}
	defer unlock()
	if current() {
		return nil
	}

	prefix := "." + name + ".pysync-stage-"
	sweep(parent, prefix)
	// A new name each time: the children of a killed producer may still be writing.
	stage, err := os.MkdirTemp(parent, prefix)
	if err != nil {
		return err
	}
	defer sweep(parent, prefix)
	tmp := filepath.Join(stage, "new")
	if err := os.Mkdir(tmp, 0o755); err != nil {
		return err
	}
	if err := produce(tmp); err != nil {
		return err
	}
	_, missing := os.Lstat(path)
	if errors.Is(missing, fs.ErrNotExist) {
		return os.Rename(tmp, path)
	}
	if exchange(tmp, path) == nil {
		return nil
	}
	return swap(tmp, path, filepath.Join(stage, "old"))
}

// sweep removes staging folders. The lock is held, so none is in use; one that
// cannot be removed costs only space and is tried again next time.
func sweep(parent, prefix string) {
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), prefix) {
			_ = os.RemoveAll(filepath.Join(parent, entry.Name()))
		}
	}
}

// swap replaces path in two steps, between which it is absent.
func swap(tmp, path, aside string) error {
	if err := os.Rename(path, aside); err != nil {
		return fmt.Errorf("cannot replace %s: %w", path, err)
	}
	if err := os.Rename(tmp, path); err != nil {
		return errors.Join(err, os.Rename(aside, path))
	}
	return nil
}
