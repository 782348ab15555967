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
		held, err := file.Stat()
		if err != nil {
			_ = file.Unlock()
			return nil, err
		}
		// The last holder may have removed the file between our open and our lock.
		if named, err := os.Stat(path); err == nil && os.SameFile(held, named) {
			return func() {
				_ = os.Remove(path) // Windows refuses; the file is then used again.
				_ = file.Unlock()
			}, nil
		}
		_ = file.Unlock()
	}
}
