package cpython

import (
	"bytes"
	"context"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/store/debian"
	"github.com/pysync/pysync/internal/store/progress"
	"github.com/pysync/pysync/internal/store/source"
)

// The versions of a world's reference and older release.
const (
	newer = "3.13.92"
	older = "3.13.91"
)

// A world is two made-up releases, an empty cache, and a loopback server in
// python.org's place. The host is not Debian unless a test makes it so.
type world struct {
	*testing.T
	pins     pins
	server   *httptest.Server
	serve    map[string]http.HandlerFunc // by version
	requests atomic.Int32
	debian   func(context.Context) (debian.Archive, error)
	target   string
}

// tree returns the files of a made-up release. Releases differ in lock.c.
func tree(version string) source.Files {
	files := source.Files{"README": []byte("not taken\n")}
	for _, name := range fileNames {
		files[name] = []byte("first line\n" + name + "\n")
	}
	files["Python/lock.c"] = []byte("the lock of " + version + "\n")
	return files
}

func tarballOf(t *testing.T, files source.Files) []byte {
	return xzOf(t, tarOf(t, "Python/", files))
}

func send(data []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(data) }
}

func newWorld(t *testing.T) *world {
	w := &world{T: t, serve: map[string]http.HandlerFunc{}, target: filepath.Join(t.TempDir(), "src")}
	w.debian = func(context.Context) (debian.Archive, error) { return debian.Archive{}, debian.ErrNotDebian }
	w.emptyCache()
	mux := http.NewServeMux()
	for _, version := range []string{newer, older} {
		data := tarballOf(t, tree(version))
		p := pin{
			Release: Release{Version: version, SHA256: source.Sum(data)}, suite: "next",
		}
		for _, name := range fileNames {
			p.files = append(p.files, source.Sum(tree(version)[name]))
		}
		w.pins = append(w.pins, p)
		w.serve[version] = send(data)
		mux.HandleFunc("/"+version+"/Python-"+version+".tar.xz", func(rw http.ResponseWriter, r *http.Request) {
			w.requests.Add(1)
			w.serve[version](rw, r)
		})
	}
	w.server = httptest.NewServer(mux)
	t.Cleanup(w.server.Close)
	return w
}

func (w *world) emptyCache() { w.Setenv("PYSYNC_CACHE", filepath.Join(w.TempDir(), "my cache")) }

func (w *world) fetcher(opts Options) *fetcher {
	return &fetcher{
		pins:    w.pins,
		remotes: []remote{debianRemote{w.debian}, webRemote{base: w.server.URL, patience: watch.Limit}},
		limits:  source.Limits{Archive: 1 << 20, Unpacked: 1 << 20, File: 1 << 20},
		meter:   progress.New(opts.Progress),
	}
}

// fetch fetches into the world's target.
func (w *world) fetch(opts Options) (Result, error) {
	opts.To = w.target
	return w.fetcher(opts).fetch(w.Context(), opts)
}

func (w *world) mustFetch(opts Options) Result {
	w.Helper()
	result, err := w.fetch(opts)
	require.NoError(w, err)
	return result
}

// mustFail checks that a fetch says each of words and changes nothing around the target.
func (w *world) mustFail(opts Options, words ...string) error {
	w.Helper()
	before := contents(w.T, filepath.Dir(w.target))
	_, err := w.fetch(opts)
	for _, word := range words {
		require.ErrorContains(w, err, word)
	}
	assert.Equal(w, before, contents(w.T, filepath.Dir(w.target)))
	return err
}

// assertHolds checks that the target has a release and that nothing lies beside it.
func (w *world) assertHolds(version string) {
	w.Helper()
	want := map[string]string{
		"src/pysync_release.h": `#define PYSYNC_RELEASE "` + version + "\"\n#define PYSYNC_RELEASE_NUMBER " +
			strings.ReplaceAll(version, ".", "") + "\n",
	}
	for _, name := range fileNames {
		want["src/"+name] = string(tree(version)[name])
	}
	assert.Equal(w, want, contents(w.T, filepath.Dir(w.target)))
}

// contents returns every file under dir.
func contents(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	require.NoError(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(filepath.Join(dir, name))
		files[name] = string(data)
		return err
	}))
	return files
}

func withCRLF(files source.Files) source.Files {
	for name, data := range files {
		files[name] = bytes.ReplaceAll(data, []byte("\n"), []byte("\r\n"))
	}
	return files
}
