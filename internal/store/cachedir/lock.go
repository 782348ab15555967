package cachedir

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/gofrs/flock"
)

const lockPoll = 20 * time.Millisecond

// lock takes the lock file at path. The kernel frees it if the process dies.
// unlock removes the file, which may lie in a folder of the user's.
func lock(ctx context.Context, path string) (unlock func(), err error) {
	for {
		file := flock.New(path)
		if _, err := file.TryLockContext(ctx, lockPoll); err != nil {
			return nil, fmt.Errorf("cannot lock %s: %w", path, err)
		}
		named, err := stillNamed(file)
		if named {
			return func() {
				_ = os.Remove(path) // Windows refuses; the file is then used again.
				_ = file.Unlock()
			}, nil
		}
		_ = file.Unlock()
		if err != nil {
			return nil, err
		}
	}
}

// stillNamed reports whether a locked file is the one at its path. The last
// holder may have removed it between our open and our lock, and a lock on a
// removed file excludes nobody.
func stillNamed(file *flock.Flock) (bool, error) {
	held, err := file.Stat()
	if err != nil {
		return false, err
	}
	named, err := os.Stat(file.Path())
	return err == nil && os.SameFile(held, named), nil
}
