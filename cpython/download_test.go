package cpython

import (
	"context"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/debiantest"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/store/debian"
)

func TestDownloadThenCache(t *testing.T) {
	w := newWorld(t)
	var log strings.Builder
	result := w.mustFetch(Options{Progress: &log})
	assert.Equal(t, Result{Release: w.pins[0].Release, Dir: w.target,
		Source: w.server.URL + "/3.13.92/Python-3.13.92.tar.xz"}, result)
	w.assertHolds(newer)
	assert.Contains(t, log.String(), "Downloading "+result.Source+"\n")
	assert.NotContains(t, log.String(), "\r", "this is not a terminal")

	require.NoError(t, os.RemoveAll(w.target))
	assert.Equal(t, "the cache", w.mustFetch(Options{}).Source)
	w.assertHolds(newer)
	assert.EqualValues(t, 1, w.requests.Load())
}

func TestDamagedCacheIsRepaired(t *testing.T) {
	w := newWorld(t)
	spoil := func(path string) { require.NoError(t, os.WriteFile(path, []byte("spoilt"), 0o644)) }
	cached, err := w.fetcher(Options{}).fetch(t.Context(), Options{})
	require.NoError(t, err)
	assert.NoDirExists(t, w.target)

	spoil(filepath.Join(cached.Dir, "Python", "lock.c"))
	w.mustFetch(Options{})
	w.assertHolds(newer)
	assert.EqualValues(t, 1, w.requests.Load(), "the cached tarball serves")

	path, release, err := w.fetcher(Options{}).referenceTarball(t.Context())
	require.NoError(t, err)
	assert.Equal(t, newer, release.Version)
	spoil(path)
	_, _, err = w.fetcher(Options{}).referenceTarball(t.Context())
	require.NoError(t, err)
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, tarballOf(t, tree(newer)), data)
}

func TestBadDownloads(t *testing.T) {
	good := tarballOf(t, tree(newer))
	for name, c := range map[string]struct {
		serve http.HandlerFunc
		want  string
	}{
		"wrong hash": {send(append(good, 0, 0, 0, 0)), "wrong SHA-256: got "},
		"cut off": {func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "5000")
			_, _ = w.Write(good[:100])
		}, "cut off after 100 bytes"},
		"announced as too large": {func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "2000000")
		}, "larger than the limit of 1 MiB"},
		"endless": {func(w http.ResponseWriter, _ *http.Request) {
			for err := error(nil); err == nil; {
				_, err = w.Write(make([]byte, 1<<16))
			}
		}, "larger than the limit of 1 MiB"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.mustFetch(Options{Release: older})
			w.serve[newer] = c.serve
			_ = w.mustFail(Options{}, c.want, "pysync fetch --from")
			assert.Len(t, contents(t, os.Getenv("PYSYNC_CACHE")), len(folderNames)+1,
				"only the older release and its tarball")
		})
	}
}

func TestNoNetwork(t *testing.T) {
	w := newWorld(t)
	w.server.Close()
	_ = w.mustFail(Options{}, "cannot obtain CPython "+newer,
		"does not use Debian's archive", "cannot connect", "Check the network", "pysync fetch --from")
}

func TestTargetServesWithoutCacheOrNetwork(t *testing.T) {
	w := newWorld(t)
	w.mustFetch(Options{})
	w.emptyCache()
	w.server.Close()
	assert.Equal(t, w.target, w.mustFetch(Options{}).Source)
	w.assertHolds(newer)
}

func TestSilentServer(t *testing.T) {
	for name, sent := range map[string]int{"before the headers": 0, "within the body": 10} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.serve[newer] = func(rw http.ResponseWriter, r *http.Request) {
				if sent > 0 {
					_, _ = rw.Write(make([]byte, sent))
					rw.(http.Flusher).Flush()
				}
				<-r.Context().Done()
			}
			f := w.fetcher(Options{})
			f.remotes = []remote{webRemote{base: w.server.URL, patience: 50 * time.Millisecond}}
			_, err := f.fetch(t.Context(), Options{Release: newer})
			assert.ErrorContains(t, err, "no answer for 50ms")
		})
	}
}

func TestCancelledDownloadSaysSo(t *testing.T) {
	w := newWorld(t)
	w.mustFetch(Options{Release: older})
	ctx, cancel := context.WithCancel(t.Context())
	w.serve[newer] = func(_ http.ResponseWriter, r *http.Request) {
		cancel()
		<-r.Context().Done()
	}
	_, err := w.fetcher(Options{}).fetch(ctx, Options{})
	assert.ErrorIs(t, err, context.Canceled)
}

func TestAnOlderReleaseNeverStandsInForTheReference(t *testing.T) {
	w := newWorld(t)
	assert.True(t, w.mustFetch(Options{Release: older}).Fallback)
	reference := w.serve[newer]
	w.serve[newer] = http.NotFound
	_, err := w.fetcher(Options{}).fetch(t.Context(), Options{To: w.target})
	assert.ErrorContains(t, err, "cannot obtain CPython "+newer)
	assert.ErrorContains(t, err, "404 Not Found")
	assert.ErrorContains(t, err, "pysync fetch --from FILE")
	w.assertHolds(older)

	w.serve[newer] = reference
	assert.False(t, w.mustFetch(Options{}).Fallback)
	w.assertHolds(newer)
}

func TestFetchesAtOnce(t *testing.T) {
	w := newWorld(t)
	watch.All(t, 8, func(int) {
		_, err := w.fetch(Options{})
		assert.NoError(t, err)
	})
	w.assertHolds(newer)
	assert.EqualValues(t, 1, w.requests.Load())

	watch.All(t, 8, func(i int) {
		_, err := w.fetch(Options{Release: w.pins[i%2].Version})
		assert.NoError(t, err)
	})
	if w.pins[0].load(w.target) != nil {
		w.assertHolds(newer)
	} else {
		w.assertHolds(older)
	}
}

func TestDebian(t *testing.T) {
	sameFiles := xzOf(t, tarOf(t, "Python-3.13.93/", tree(newer)))
	for name, c := range map[string]struct {
		version     string
		data        []byte
		source, log string
	}{
		"the pinned tarball": {
			newer, tarballOf(t, tree(newer)), "Debian next", "Downloading the source package python3.13",
		},
		"later, same files": {
			"3.13.93", sameFiles, "Debian next (3.13.93, which has the same files)", "Unpacking",
		},
		"later, other files": {
			"3.13.93", tarballOf(t, tree("3.13.93")), "", "it has 3.13.93 instead: wrong SHA-256 for Python/lock.c",
		},
		"not the pinned tarball": {newer, sameFiles, "", "Debian next: wrong SHA-256: got "},
	} {
		t.Run(name, func(t *testing.T) {
			mirror := debiantest.New(t)
			mirror.AddSource("python3.13", c.version, c.data)
			mirror.Publish("next")
			w := newWorld(t)
			w.debian = func(context.Context) (debian.Archive, error) { return mirror.Archive(), nil }

			var log strings.Builder
			result := w.mustFetch(Options{Progress: &log})
			w.assertHolds(newer)
			assert.Contains(t, log.String(), c.log)
			if c.source == "" {
				assert.Contains(t, result.Source, w.server.URL)
			} else {
				assert.Equal(t, c.source, result.Source)
				assert.Zero(t, w.requests.Load())
			}
		})
	}
}
