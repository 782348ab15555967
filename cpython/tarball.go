package cpython

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/pysync/pysync/internal/store/cachedir"
	"github.com/pysync/pysync/internal/store/source"
)

// Tarball returns the path, in the user's cache, of the whole source of the
// reference as a .tar.xz. It downloads as [Fetch] does; progress is as in [Options].
func Tarball(ctx context.Context, progress io.Writer) (path string, release Release, err error) {
	return newFetcher(progress).referenceTarball(ctx)
}

func (f *fetcher) referenceTarball(ctx context.Context) (path string, release Release, err error) {
	defer f.meter.Clear()
	t, err := f.tarball(ctx, f.pins[0])
	return t.path, f.pins[0].Release, err
}

// A tarball is a release's source: upstream's pinned file, or one that Debian
// signed and that has the same lock files.
type tarball struct {
	data   []byte
	origin string
	path   string       // in the cache
	files  source.Files // nil until it has been unpacked
}

// tarball returns p's tarball from the cache, downloading it if need be.
func (f *fetcher) tarball(ctx context.Context, p pin) (tarball, error) {
	return f.keepTarball(ctx, p, func() (tarball, error) { return f.download(ctx, p) })
}

// keepTarball returns p's tarball from the cache, where it first puts the result
// of obtain unless an intact one is there. The file is named by its SHA-256,
// which need not be the pinned one.
func (f *fetcher) keepTarball(ctx context.Context, p pin, obtain func() (tarball, error)) (t tarball, err error) {
	dir, err := cachedir.Dir("tarballs", p.Version)
	if err != nil {
		return tarball{}, err
	}
	name := func(data []byte) string { return source.Sum(data) + ".tar.xz" }
	intact := func() bool {
		entries, _ := os.ReadDir(dir)
		for _, entry := range entries {
			data, err := source.ReadFile(filepath.Join(dir, entry.Name()), f.limits.Archive)
			if err == nil && name(data) == entry.Name() {
				t = tarball{data: data, origin: "the cache"}
				return true
			}
		}
		return false
	}
	err = cachedir.Replace(ctx, dir, intact, func(tmp string) (err error) {
		t, err = obtain()
		if err != nil {
			return err
		}
		return os.WriteFile(filepath.Join(tmp, name(t.data)), t.data, 0o644)
	})
	if err == nil {
		t.path = filepath.Join(dir, name(t.data))
	}
	return t, err
}

// unpack returns the lock files of t, which must be p's.
func (f *fetcher) unpack(ctx context.Context, p pin, t tarball) (source.Files, error) {
	if t.files != nil {
		return t.files, nil
	}
	f.meter.Say("Unpacking CPython %s", p.Version)
	files, err := source.Archive(ctx, t.data, fileNames, f.limits, f.meter.Percent)
	if err == nil {
		_, err = pins{p}.identify(files)
	}
	return files, err
}

// download tries each remote in turn.
func (f *fetcher) download(ctx context.Context, p pin) (tarball, error) {
	var causes []string
	for _, r := range f.remotes {
		t, err := f.downloadFrom(ctx, r, p)
		if err == nil {
			for _, cause := range causes {
				f.meter.Say("Passed over %s", cause)
			}
			return t, nil
		}
		if ctx.Err() != nil {
			return tarball{}, ctx.Err()
		}
		causes = append(causes, fmt.Sprintf("%s: %v", r.name(p), err))
	}
	return tarball{}, fmt.Errorf(cannotObtain, p.Version, strings.Join(causes, "\n  "))
}

func (f *fetcher) downloadFrom(ctx context.Context, r remote, p pin) (tarball, error) {
	data, version, err := r.get(ctx, p, f.limits.Archive, f.meter)
	if err != nil {
		return tarball{}, err
	}
	t := tarball{data: data, origin: r.name(p)}
	if version == p.Version {
		sum := source.Sum(data)
		if sum != p.SHA256 {
			return tarball{}, fmt.Errorf("wrong SHA-256: got %s, want %s", sum, p.SHA256)
		}
		return t, nil
	}
	t.files, err = f.unpack(ctx, p, t)
	if err != nil {
		return tarball{}, fmt.Errorf("it has %s instead: %w", version, err)
	}
	t.origin += fmt.Sprintf(" (%s, which has the same files)", version)
	return t, nil
}

const cannotObtain = `cannot obtain CPython %[1]s:
  %[2]s
Check the network and try again, or set HTTPS_PROXY, or get Python-%[1]s.tar.xz or a checkout of the tag v%[1]s
another way and run "pysync fetch --from FILE"`
