package pythons

import (
	"context"
	"path/filepath"

	"github.com/pysync/pysync/internal/native/discover"
)

// findInstalled returns the first of libraries that is of that build, and has headers and a working ctypes.
func findInstalled(ctx context.Context, libraries []discover.Library, build string) (Python, bool) {
	for _, lib := range libraries {
		home, _ := lib.Prefix(lib.Path)
		p := Python{Lib: lib.Path, Home: home, Include: filepath.Join(home, "include", "python"+build)}
		// Debian packages the headers apart.
		_, err := headerVersion(p.Include)
		if err == nil && lib.String() == build {
			err = runIn(ctx, home, lib.Program(home), "-I", "-c", "import ctypes, threading")
			if err == nil {
				return p, true
			}
		}
	}
	return Python{}, false
}
