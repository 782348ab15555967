// Package debiantest serves a signed Debian archive on loopback, for tests that
// run the real apt.
package debiantest

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/store/debian"
)

// A Mirror is an archive with a key of its own. Add packages, then Publish.
type Mirror struct {
	*httptest.Server
	Root    string // the folder that is served
	Etc     string // stands in for /etc/apt
	Keyring string

	t                 *testing.T
	dir               string
	packages, sources bytes.Buffer
}

// New starts an empty mirror and, for the rest of the test, hides the host's apt
// configuration. It skips the test on a host without apt or gpg.
func New(t *testing.T) *Mirror {
	t.Helper()
	for _, tool := range []string{"apt-get", "dpkg-deb", "gpg", "gpgconf"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("needs %s", tool)
		}
	}
	// Not t.TempDir: apt's own user must read it, and gpg's socket needs a short path.
	dir, err := os.MkdirTemp("", "mirror")
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	require.NoError(t, os.Chmod(dir, 0o755))
	m := &Mirror{
		t: t, dir: dir, Root: filepath.Join(dir, "root"), Etc: filepath.Join(dir, "etc"),
		Keyring: filepath.Join(dir, "key.gpg"),
	}
	m.Server = httptest.NewServer(http.FileServer(http.Dir(m.Root)))
	t.Cleanup(m.Close)

	for _, name := range []string{
		"etc/apt.conf.d", "etc/sources.list.d", "etc/preferences.d", "state/lists/partial", "gpg",
	} {
		require.NoError(t, os.MkdirAll(filepath.Join(dir, name), 0o700))
	}
	m.write(filepath.Join(dir, "apt.conf"), fmt.Appendf(nil,
		`Dir::Etc %q; Dir::State %q; Dir::Cache %[2]q; Acquire::http::Proxy "DIRECT"; Acquire::Retries::Delay "false";`+
			"\n",
		m.Etc, filepath.Join(dir, "state")))
	t.Setenv("APT_CONFIG", filepath.Join(dir, "apt.conf"))

	t.Cleanup(func() { m.run(nil, "gpgconf", "--homedir", "gpg", "--kill", "gpg-agent") })
	m.gpg(nil, "--passphrase", "", "--quick-generate-key", "pysync test", "ed25519", "sign")
	m.write(m.Keyring, m.gpg(nil, "--export"))
	return m
}

// Archive returns the mirror as the code under test takes it.
func (m *Mirror) Archive() debian.Archive {
	return debian.Archive{Mirrors: []string{m.URL}, Keyring: m.Keyring}
}

// AddSource adds a source package whose upstream tarball is data.
func (m *Mirror) AddSource(name, version string, data []byte) {
	file := fmt.Sprintf("%s_%s.orig.tar.xz", name, version)
	m.write(filepath.Join(m.Root, "pool", file), data)
	fmt.Fprintf(&m.sources,
		"Package: %s\nBinary: %[1]s\nVersion: %s-1\nArchitecture: any\nDirectory: pool\nChecksums-Sha256:\n "+
			"%x %d %s\n\n",
		name, version, sha256.Sum256(data), len(data), file)
}

// AddBinary adds a binary package of files, given by slash-separated path.
func (m *Mirror) AddBinary(name string, files map[string]string) {
	tree := filepath.Join(m.dir, "trees", name)
	control := fmt.Sprintf("Package: %s\nVersion: 1\nArchitecture: all\nMaintainer: none\nDescription: none\n", name)
	m.write(filepath.Join(tree, "DEBIAN", "control"), []byte(control))
	for path, text := range files {
		m.write(filepath.Join(tree, path), []byte(text))
	}
	m.run(nil, "dpkg-deb", "-Znone", "--build", tree)
	data, err := os.ReadFile(tree + ".deb")
	require.NoError(m.t, err)
	file := "pool/" + name + "_1_all.deb"
	m.write(filepath.Join(m.Root, file), data)
	fmt.Fprintf(&m.packages, "%sFilename: %s\nSize: %d\nSHA256: %x\n\n", control, file, len(data), sha256.Sum256(data))
}

// Publish signs what has been added as the suite's index.
func (m *Mirror) Publish(suite string) {
	arch := strings.TrimSpace(string(m.run(nil, "dpkg", "--print-architecture")))
	release := fmt.Appendf(nil,
		"Origin: Debian\nLabel: Debian\nCodename: %s\nDate: %s\nArchitectures: %s\nComponents: main\nSHA256:\n",
		suite, time.Now().UTC().Format(time.RFC1123), arch)
	for path, index := range map[string][]byte{
		"main/source/Sources":               m.sources.Bytes(),
		"main/binary-" + arch + "/Packages": m.packages.Bytes(),
	} {
		m.write(filepath.Join(m.Root, "dists", suite, path), index)
		release = fmt.Appendf(release, " %x %d %s\n", sha256.Sum256(index), len(index), path)
	}
	m.write(filepath.Join(m.Root, "dists", suite, "InRelease"), m.gpg(release, "--clearsign"))
}

func (m *Mirror) write(path string, data []byte) {
	m.t.Helper()
	require.NoError(m.t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(m.t, os.WriteFile(path, data, 0o644))
}

func (m *Mirror) gpg(stdin []byte, args ...string) []byte {
	return m.run(stdin, "gpg", append([]string{"--homedir", "gpg", "--batch"}, args...)...)
}

func (m *Mirror) run(stdin []byte, program string, args ...string) []byte {
	m.t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stdin, cmd.Stderr = m.dir, bytes.NewReader(stdin), &stderr
	out, err := cmd.Output()
	require.NoError(m.t, err, "%s: %s", program, &stderr)
	return out
}
