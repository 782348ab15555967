package need

import (
	"testing"

	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/internal/dev/rebuild"
)

// Reconstruction returns a folder with a reconstruction of the lock files of "3.14",
// "3.15" or "main", which is 3.15 without the seqlock.
func Reconstruction(t testing.TB, name string) string {
	t.Helper()
	spec := rebuild.Spec{Source: Source(t), NoSeqLock: name == "main"}
	release, _ := cpython.Identify(spec.Source)
	if release != cpython.Reference() {
		t.Skipf("a reconstruction starts from CPython %s, which is not in the cache", cpython.Reference().Version)
	}
	if spec.NoSeqLock {
		name = "3.15"
	}
	p, dir := Python(t, name), t.TempDir()
	spec.Include, spec.Traits = p.Include, version.OfRelease(p.Version)
	if err := rebuild.Tree(dir, spec); err != nil {
		t.Fatal(err)
	}
	return dir
}
