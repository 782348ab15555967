package debian

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// A Kind is a kind of package, by its name in a source list.
type Kind string

// The kinds of package.
const (
	Binary Kind = "deb"
	Source Kind = "deb-src"
)

// A Suite is the verified index of one suite's main component.
type Suite struct {
	dir     string
	percent func(int)
}

// Open downloads the index of a suite into a temporary folder, which Close
// removes. percent, if not nil, hears how far each download has come.
func (a Archive) Open(ctx context.Context, kind Kind, suite string, percent func(int)) (*Suite, error) {
	if len(a.Mirrors) == 0 {
		return nil, ErrNotDebian
	}
	dir, err := os.MkdirTemp("", "pysync-apt-")
	if err != nil {
		return nil, err
	}
	s := &Suite{dir: dir, percent: percent}
	var failures []error
	for _, mirror := range a.Mirrors {
		// Naming the targets leaves out the host's extras, such as AppStream data.
		err := s.configure(fmt.Sprintf("%s [target=Packages,Sources signed-by=%s] %s %s main\n", kind, a.Keyring,
			mirror, suite))
		if err == nil {
			err = s.apt(ctx, dir, "update")
		}
		if err == nil {
			return s, nil
		}
		failures = append(failures, err)
	}
	s.Close()
	// A mirror that did not answer may well have the suite.
	others := slices.DeleteFunc(slices.Clone(failures), func(err error) bool { return errors.Is(err, ErrNotServed) })
	if len(others) > 0 {
		failures = others
	}
	return nil, errors.Join(failures...)
}

// Close removes the index and everything that was downloaded.
func (s *Suite) Close() { _ = os.RemoveAll(s.dir) }

// settings is read after the host's configuration, so the host's proxy stays in
// force. Its hooks go, because they write to the host's own caches.
const settings = `#clear APT::Update;
#clear APT::Default-Release;
#clear APT::Architectures;
APT::Update::Error-Mode "any";
APT::Get::AllowUnauthenticated "false";
Acquire::AllowInsecureRepositories "false";
Acquire::Languages "none";
Acquire::Retries "1";
Acquire::http::Timeout "30";
Acquire::https::Timeout "30";
`

func (s *Suite) configure(source string) error {
	for _, name := range []string{"lists/partial", "cache/archives/partial", "empty"} {
		if err := os.MkdirAll(filepath.Join(s.dir, name), 0o755); err != nil {
			return err
		}
	}
	return errors.Join(
		os.Chmod(s.dir, 0o755), // under root, apt downloads as a user of its own
		os.WriteFile(filepath.Join(s.dir, "sources.list"), []byte(source), 0o600),
		os.WriteFile(filepath.Join(s.dir, "apt.conf"), []byte(settings), 0o644),
		os.WriteFile(filepath.Join(s.dir, "status"), nil, 0o644))
}

// apt runs apt-get in the folder cwd, on the private state.
func (s *Suite) apt(ctx context.Context, cwd string, args ...string) error {
	options := []string{"-q", "-c", filepath.Join(s.dir, "apt.conf"), "-o", "APT::Status-Fd=1"}
	for key, name := range map[string]string{
		"Etc::sourcelist":       "sources.list",
		"Etc::sourceparts":      "empty",
		"Etc::preferences":      "status",
		"Etc::preferencesparts": "empty",
		"State::lists":          "lists",
		"State::status":         "status",
		"Cache":                 "cache",
		"Cache::pkgcache":       "cache/pkgcache.bin",
		"Cache::srcpkgcache":    "cache/srcpkgcache.bin",
	} {
		options = append(options, "-o", "Dir::"+key+"="+filepath.Join(s.dir, name))
	}
	cmd := exec.CommandContext(ctx, "apt-get", append(options, args...)...)
	cmd.Dir = cwd
	_, err := run(cmd, s.percent)
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

// download runs apt-get in a new folder and returns the files it left there.
func (s *Suite) download(ctx context.Context, args ...string) ([]string, error) {
	dir, err := os.MkdirTemp(s.dir, "download-")
	if err != nil {
		return nil, err
	}
	if err := s.apt(ctx, dir, args...); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	paths := make([]string, len(entries))
	for i, entry := range entries {
		paths[i] = filepath.Join(dir, entry.Name())
	}
	return paths, err
}

// Tarball downloads the upstream .tar.xz of a source package, in whichever
// version the suite has. The file lasts until Close.
func (s *Suite) Tarball(ctx context.Context, name string) (path string, err error) {
	paths, err := s.download(ctx, "source", "--download-only", "--only-source", "--tar-only", name)
	if err != nil {
		return "", err
	}
	for _, path := range paths {
		if strings.HasSuffix(path, ".orig.tar.xz") {
			return path, nil
		}
	}
	return "", fmt.Errorf("%w: an upstream .tar.xz of %s", ErrNotServed, name)
}

// Unpack downloads binary packages, without their dependencies, and unpacks
// them under root. No script of theirs runs.
func (s *Suite) Unpack(ctx context.Context, root string, names ...string) error {
	paths, err := s.download(ctx, append([]string{"download"}, names...)...)
	if err != nil {
		return err
	}
	for _, name := range names {
		// apt takes an unknown name with a dot for a pattern, and succeeds with
		// whatever matches.
		i := slices.IndexFunc(paths, func(path string) bool { return strings.HasPrefix(filepath.Base(path), name+"_") })
		if i < 0 {
			return fmt.Errorf("%w: %s", ErrNotServed, name)
		}
		if _, err := run(exec.CommandContext(ctx, "dpkg-deb", "--extract", paths[i], root), nil); err != nil {
			return err
		}
	}
	return nil
}
