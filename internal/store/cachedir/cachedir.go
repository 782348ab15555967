// Package cachedir locates the user's cache and makes folders atomically.
package cachedir

import (
	"fmt"
	"os"
	"path/filepath"
)

// format names the layout of the cache. A change of layout gets a new name, so
// that two versions of pysync can share a root.
const format = "v1"

// Dir returns the absolute path of parts within the cache. It creates nothing.
func Dir(parts ...string) (string, error) {
	root := os.Getenv("PYSYNC_CACHE")
	if root == "" {
		user, err := os.UserCacheDir()
		if err != nil {
			return "", fmt.Errorf("no cache folder: %w; name one in PYSYNC_CACHE", err)
		}
		root = filepath.Join(user, "pysync")
	}
	return filepath.Abs(filepath.Join(root, format, filepath.Join(parts...)))
}
