//go:build (linux || darwin) && (amd64 || arm64) && !android

package dl

import (
	"os"
	"path/filepath"
	"strings"
)

// mappedPythons returns the libpythons whose code Linux lists in this process.
func mappedPythons() (paths []string) {
	maps, _ := os.ReadFile("/proc/self/maps")
	for line := range strings.Lines(string(maps)) {
		fields, path, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " /")
		if strings.Contains(fields, " r-xp ") && strings.HasPrefix(filepath.Base(path), "libpython3.") {
			paths = append(paths, "/"+path)
		}
	}
	return paths
}
