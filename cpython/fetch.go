package cpython

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"

	"github.com/pysync/pysync/internal/store/cachedir"
	"github.com/pysync/pysync/internal/store/progress"
	"github.com/pysync/pysync/internal/store/source"
)

// Options says what [Fetch] obtains and where it goes.
type Options struct {
	// Release is a pinned version. Empty means the reference, or whichever From holds.
	Release string
	// From is a .tar.xz, a .tgz or a folder. If set, it is the only source.
	From string
	// To is the folder to fill besides the cache. It must be absent, empty or
	// filled by an earlier Fetch, and is replaced as a whole.
	To string
	// Progress, if not nil, gets a line for each slow step and each source that
	// failed. A terminal also gets a running percentage.
	Progress io.Writer
}

// A Result says what [Fetch] obtained.
type Result struct {
	Release  Release
	Dir      string // the absolute path of the filled folder: Options.To, else the cache's
	Source   string // where the files came from, for people
	Fallback bool   // Release is older than the reference, as Options.Release or From asked
}

// Fetch obtains a release's [Files], checks their hashes, and stores them with
// a header, pysync_release.h, that names the release. It tries the user's cache,
// what the target already holds, Debian's source package on a Debian host, then
// python.org. It may run in several processes at once. When it fails, the
// target is as it was.
func Fetch(ctx context.Context, opts Options) (Result, error) {
	return newFetcher(opts.Progress).fetch(ctx, opts)
}

// Cached returns the cache's folder of a pinned version, if its files are there
// and intact. It uses no network.
func Cached(version string) (dir string, ok bool) {
	for _, p := range manifest {
		dir, err := p.cacheDir()
		if p.Version == version && err == nil && p.load(dir) != nil {
			return dir, true
		}
	}
	return "", false
}

func (p pin) cacheDir() (string, error) { return cachedir.Dir("cpython", p.Version) }

// A fetcher holds what tests replace: the releases, the network and the limits.
type fetcher struct {
	pins    pins
	remotes []remote
	limits  source.Limits
	meter   *progress.Meter
}

func newFetcher(w io.Writer) *fetcher {
	return &fetcher{pins: manifest, remotes: publicRemotes(), limits: source.Default, meter: progress.New(w)}
}

func (f *fetcher) fetch(ctx context.Context, opts Options) (Result, error) {
	defer f.meter.Clear()
	wanted, err := f.pins.only(opts.Release)
	if err != nil {
		return Result{}, err
	}
	var target string
	if opts.To != "" {
		target, err = resolveTarget(opts.To)
		if err != nil {
			return Result{}, err
		}
	}

	p, origin := wanted[0], "the cache"
	var files source.Files
	if opts.From != "" {
		origin = opts.From
		p, files, err = f.takeFrom(ctx, wanted, opts.From)
		if err != nil {
			return Result{}, err
		}
	}
	dir, err := p.cacheDir()
	if err != nil {
		return Result{}, err
	}
	err = p.install(ctx, dir, func() (_ source.Files, err error) {
		if files == nil {
			files, origin, err = f.obtain(ctx, p, target)
		}
		return files, err
	})
	if err == nil && target != "" {
		err = p.install(ctx, target, func() (source.Files, error) {
			files := p.load(dir)
			if files == nil {
				return nil, fmt.Errorf("%s changed during the fetch: run it again", dir)
			}
			return files, checkReplaceable(target)
		})
	}
	if err != nil {
		return Result{}, err
	}
	return Result{p.Release, cmp.Or(target, dir), origin, p.Release != f.pins[0].Release}, nil
}

// obtain returns p's files, from the target or a tarball, and says where they came from.
func (f *fetcher) obtain(ctx context.Context, p pin, target string) (files source.Files, origin string, err error) {
	files = p.load(target)
	if files != nil {
		return files, target, nil
	}
	t, err := f.tarball(ctx, p)
	if err == nil {
		files, err = f.unpack(ctx, p, t)
	}
	return files, t.origin, err
}

// takeFrom returns the files of a folder or an archive. It keeps upstream's own archive in the cache.
func (f *fetcher) takeFrom(ctx context.Context, wanted pins, from string) (pin, source.Files, error) {
	p, files, archive, err := f.read(ctx, from)
	switch {
	case ctx.Err() != nil:
		err = ctx.Err()
	case err != nil:
		err = fmt.Errorf("%w\nGive --from an intact .tar.xz, .tgz or source folder of CPython %s, or leave it "+
			"out to download one", err, wanted)
	case len(wanted) == 1 && p.Release != wanted[0].Release:
		err = fmt.Errorf("%s is CPython %s, not %s: change --release or --from", from, p.Version, wanted)
	case source.Sum(archive) == p.SHA256:
		_, err = f.keepTarball(ctx, p, func() (tarball, error) { return tarball{data: archive}, nil })
	}
	return p, files, err
}

// read reads the lock files of a folder or an archive, and the archive itself, and says whose they are.
func (f *fetcher) read(ctx context.Context, from string) (p pin, files source.Files, archive []byte, err error) {
	info, err := os.Stat(from)
	if err == nil && info.IsDir() {
		files, err = source.Folder(from, fileNames)
	} else {
		archive, err = source.ReadFile(from, f.limits.Archive)
	}
	if err != nil {
		return
	}
	if files == nil {
		f.meter.Say("Unpacking %s", from)
		files, err = source.Archive(ctx, archive, fileNames, f.limits, f.meter.Percent)
	}
	if err == nil {
		p, err = f.pins.identify(files)
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", from, err)
	}
	return
}
