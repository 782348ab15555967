package cpython

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"time"

	"github.com/pysync/pysync/internal/store/debian"
	"github.com/pysync/pysync/internal/store/progress"
	"github.com/pysync/pysync/internal/store/source"
)

// A remote is a place to download tarballs from.
type remote interface {
	name(p pin) string
	// get downloads at most limit bytes. Only a remote that has checked a
	// signature may answer with another version than p's.
	get(ctx context.Context, p pin, limit int64, meter *progress.Meter) (data []byte, version string, err error)
}

func publicRemotes() []remote {
	return []remote{
		debianRemote{archive: debian.Host},
		webRemote{base: "https://www.python.org/ftp/python", patience: 30 * time.Second},
	}
}

// A debianRemote has whichever patch release a suite is at today.
type debianRemote struct {
	archive func(context.Context) (debian.Archive, error)
}

func (debianRemote) name(p pin) string { return "Debian " + p.suite }

func (d debianRemote) get(ctx context.Context, p pin, limit int64, meter *progress.Meter) ([]byte, string, error) {
	archive, err := d.archive(ctx)
	if err != nil {
		return nil, "", err
	}
	meter.Say("Reading the index of %s", d.name(p))
	suite, err := archive.Open(ctx, debian.Source, p.suite, meter.Percent)
	if err != nil {
		return nil, "", err
	}
	defer suite.Close()
	name := "python" + p.Version[:strings.LastIndex(p.Version, ".")]
	meter.Say("Downloading the source package %s", name)
	path, err := suite.Tarball(ctx, name)
	if err != nil {
		return nil, "", err
	}
	data, err := source.ReadFile(path, limit)
	return data, strings.TrimSuffix(strings.TrimPrefix(filepath.Base(path), name+"_"), ".orig.tar.xz"), err
}

// A webRemote is laid out as python.org is.
type webRemote struct {
	base     string
	patience time.Duration // the longest silence; a slow download may take any time
}

func (w webRemote) name(p pin) string {
	return fmt.Sprintf("%s/%s/Python-%[2]s.tar.xz", w.base, p.Version)
}

func (w webRemote) get(ctx context.Context, p pin, limit int64, meter *progress.Meter) ([]byte, string, error) {
	meter.Say("Downloading %s", w.name(p))
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(w.patience, func() { cancel(fmt.Errorf("no answer for %v", w.patience)) })
	defer silence.Stop()

	request, err := http.NewRequestWithContext(ctx, http.MethodGet, w.name(p), nil)
	if err != nil {
		return nil, "", err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		// The outer error only repeats the address.
		return nil, "", fmt.Errorf("cannot connect: %w", errors.Unwrap(err))
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return nil, "", fmt.Errorf("HTTP status %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	}
	tooLarge := source.TooLarge("the download", limit)
	if response.ContentLength > limit {
		return nil, "", tooLarge
	}
	data, err := io.ReadAll(progress.Reader(io.LimitReader(response.Body, limit+1), func(read int64) error {
		silence.Reset(w.patience)
		if response.ContentLength > 0 {
			meter.Percent(int(100 * read / response.ContentLength))
		}
		return nil
	}))
	switch {
	case err != nil:
		return nil, "", fmt.Errorf("the download was cut off after %d bytes: %w", len(data), err)
	case int64(len(data)) > limit:
		return nil, "", tooLarge
	}
	return data, p.Version, nil
}
