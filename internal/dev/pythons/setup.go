package pythons

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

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
	recipes := map[string]recipe{
		"3.13": func(ctx context.Context, dir string) (record, error) {
			if r, ok := findInstalled(ctx, "3.13"); ok {
				return r, nil
			}
			return packages.unpack(ctx, dir, "3.13")
		},
		"3.13t": func(ctx context.Context, dir string) (record, error) { return buildFreeThreaded(ctx, dir, log) },
		"3.14":  func(ctx context.Context, dir string) (record, error) { return packages.unpack(ctx, dir, "3.14") },
		"3.15":  func(ctx context.Context, dir string) (record, error) { return packages.unpack(ctx, dir, "3.15") },
	}
	// Side by side, because the build's configure step leaves a core idle.
	failures := make([]error, len(names))
	var wg sync.WaitGroup
	for i, name := range names {
		wg.Go(func() { failures[i] = setUp(ctx, name, recipes[name]) })
	}
	wg.Wait()
	return errors.Join(failures...)
}

// A recipe makes one interpreter in the empty folder dir.
type recipe func(ctx context.Context, dir string) (record, error)

func setUp(ctx context.Context, name string, cook recipe) error {
	dir, err := folder(name)
	if err != nil {
		return err
	}
	found := func() bool {
		_, err := Find(name)
		return err == nil
	}
	err = cachedir.Replace(ctx, dir, found, func(tmp string) error {
		r, err := cook(ctx, tmp)
		switch {
		case errors.Is(err, debian.ErrNotServed) || errors.Is(err, debian.ErrNotDebian):
			r = record{Unavailable: err.Error()}
			err = errors.Join(os.RemoveAll(tmp), os.Mkdir(tmp, 0o755))
		case err == nil:
			r.Version, err = headerVersion(r.python(name, tmp).Include)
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
