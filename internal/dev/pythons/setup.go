package pythons

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"github.com/pysync/pysync/internal/native/discover"
	"github.com/pysync/pysync/internal/store/cachedir"
	"github.com/pysync/pysync/internal/store/debian"
)

// Setup makes the named interpreters that Find does not have yet, and tries
// again those that were unavailable. An unavailable one is not an error here: it
// is recorded, and Find reports it. Steps are announced on log, from several
// goroutines.
func Setup(ctx context.Context, log io.Writer, names ...string) error {
	for _, name := range names {
		if _, err := folder(name); err != nil {
			return err
		}
	}
	packages := &packages{archive: debian.Host, log: log}
	defer packages.close()
	conda := &conda{log: log}
	failures := make([]error, len(names))
	var wg sync.WaitGroup
	for i, name := range names {
		fromDebian := name == "3.15" || name == Debian314
		wg.Go(func() {
			failures[i] = setUp(ctx, name, !fromDebian && hasMicromamba(),
				func(ctx context.Context, dir string) (Python, error) {
					switch {
					case fromDebian:
						return packages.unpack(ctx, dir, strings.TrimSuffix(name, "-debian"))
					case name == "3.13" && !hasMicromamba(): // one real interpreter is to be had anywhere
						p, found := findInstalled(ctx, discover.Libraries(), name)
						if found {
							return p, nil
						}
						return packages.unpack(ctx, dir, name)
					}
					return conda.create(ctx, dir, name)
				})
		})
	}
	wg.Wait()
	return errors.Join(failures...)
}

// A recipe makes one interpreter in the empty folder dir.
type recipe func(ctx context.Context, dir string) (Python, error)

// setUp cooks unless the interpreter is there, and is conda-forge's if wantConda.
func setUp(ctx context.Context, name string, wantConda bool, cook recipe) error {
	dir, err := folder(name)
	if err != nil {
		return err
	}
	found := func() bool {
		p, err := Find(name)
		return err == nil && (p.Conda || !wantConda)
	}
	err = cachedir.Replace(ctx, dir, found, func(tmp string) error {
		p, err := cook(ctx, tmp)
		r := record{Python: p}
		switch {
		case errors.Is(err, debian.ErrNotServed) || errors.Is(err, debian.ErrNotDebian) ||
			errors.Is(err, errNoMicromamba):
			r = record{Unavailable: err.Error()}
			err = errors.Join(os.RemoveAll(tmp), os.Mkdir(tmp, 0o755))
		case err == nil:
			r.Version, err = headerVersion(within(tmp, p.Include))
		}
		if err != nil {
			return err
		}
		return r.write(tmp)
	})
	if err != nil {
		return fmt.Errorf("cannot set up %s: %w", name, err)
	}
	return nil
}
