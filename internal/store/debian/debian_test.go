package debian_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/debiantest"
	"github.com/pysync/pysync/internal/store/debian"
)

func TestSourcePackages(t *testing.T) {
	m := debiantest.New(t)
	m.AddSource("python3.13", "3.13.2", []byte("upstream"))
	m.AddSource("altered", "1", []byte("as signed"))
	m.AddSource("withdrawn", "1", []byte("gone"))
	m.Publish("next")
	require.NoError(t, os.WriteFile(filepath.Join(m.Root, "pool", "altered_1.orig.tar.xz"), []byte("as served"), 0o644))
	require.NoError(t, os.Remove(filepath.Join(m.Root, "pool", "withdrawn_1.orig.tar.xz")))

	reports := 0
	suite, err := m.Archive().Open(t.Context(), debian.Source, "next", func(int) { reports++ })
	require.NoError(t, err)
	defer suite.Close()
	assert.Positive(t, reports)

	path, err := suite.Tarball(t.Context(), "python3.13")
	require.NoError(t, err)
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, "upstream", string(data))

	for _, name := range []string{"python3.99", "withdrawn"} {
		_, err = suite.Tarball(t.Context(), name)
		assert.ErrorIs(t, err, debian.ErrNotServed, name)
	}
	_, err = suite.Tarball(t.Context(), "altered")
	assert.ErrorContains(t, err, "Hash Sum mismatch")
	assert.NotErrorIs(t, err, debian.ErrNotServed)

	suite.Close()
	assert.NoFileExists(t, path)
}

func TestBinaryPackages(t *testing.T) {
	m := debiantest.New(t)
	m.AddBinary("libone", map[string]string{"usr/lib/one": "1"})
	m.AddBinary("libtwo2.0-doc", map[string]string{"usr/share/two": "2"})
	m.Publish("next")
	suite, err := m.Archive().Open(t.Context(), debian.Binary, "next", nil)
	require.NoError(t, err)
	defer suite.Close()

	root := t.TempDir()
	require.NoError(t, suite.Unpack(t.Context(), root, "libone", "libtwo2.0-doc"))
	assert.FileExists(t, filepath.Join(root, "usr/lib/one"))
	assert.FileExists(t, filepath.Join(root, "usr/share/two"))

	assert.ErrorIs(t, suite.Unpack(t.Context(), root, "libthree"), debian.ErrNotServed)
	assert.ErrorIs(t, suite.Unpack(t.Context(), root, "libtwo2.0"), debian.ErrNotServed, "a near name is no match")
}

func TestOpenFailures(t *testing.T) {
	stranger := debiantest.New(t)
	stranger.Close()
	m := debiantest.New(t)
	m.Publish("next")
	open := func(suite, keyring string, mirrors ...string) error {
		s, err := debian.Archive{Mirrors: mirrors, Keyring: keyring}.Open(t.Context(), debian.Source, suite, nil)
		if err == nil {
			s.Close()
		}
		return err
	}

	assert.ErrorIs(t, open("other", m.Keyring, m.URL), debian.ErrNotServed)
	assert.NoError(t, open("next", m.Keyring, stranger.URL, m.URL), "the second mirror is tried")

	err := open("next", stranger.Keyring, m.URL)
	assert.ErrorContains(t, err, "upgrade debian-archive-keyring")
	assert.NotErrorIs(t, err, debian.ErrNotServed)

	err = open("other", m.Keyring, m.URL, stranger.URL)
	assert.ErrorContains(t, err, "Connection refused")
	assert.NotErrorIs(t, err, debian.ErrNotServed, "a silent mirror may have the suite")
}

func TestHostsSetUpIsUntouched(t *testing.T) {
	m := debiantest.New(t)
	m.Publish("next")
	hookRan := filepath.Join(t.TempDir(), "ran")
	hook := fmt.Appendf(nil, "APT::Update::Post-Invoke-Success { \"touch %s\"; };\n", hookRan)
	require.NoError(t, os.WriteFile(filepath.Join(m.Etc, "apt.conf.d", "hook"), hook, 0o644))
	list := fmt.Appendf(nil, "deb [signed-by=%s] %s next main\n", m.Keyring, m.URL)
	require.NoError(t, os.WriteFile(filepath.Join(m.Etc, "sources.list"), list, 0o644))

	suite, err := m.Archive().Open(t.Context(), debian.Binary, "next", nil)
	require.NoError(t, err)
	suite.Close()
	assert.NoFileExists(t, hookRan)
	state, err := filepath.Glob(filepath.Join(m.Etc, "..", "state", "lists", "*Release"))
	require.NoError(t, err)
	assert.Empty(t, state)

	require.NoError(t, exec.Command("apt-get", "update").Run())
	assert.FileExists(t, hookRan, "the host's own update runs the hook")
}

func TestMirrorComesFromTheHostsConfiguration(t *testing.T) {
	m := debiantest.New(t)
	m.Publish("current")
	_, err := debian.HostMirrors(t.Context(), "current")
	assert.ErrorIs(t, err, debian.ErrNotDebian)

	list := fmt.Appendf(nil, "deb [signed-by=%s] %s current main\n", m.Keyring, m.URL)
	vendor := fmt.Appendf(nil, "deb %s/vendor tools main\n", m.URL)
	require.NoError(t, os.WriteFile(filepath.Join(m.Etc, "sources.list"), append(vendor, list...), 0o644))
	mirrors, err := debian.HostMirrors(t.Context(), "current")
	require.NoError(t, err)
	assert.Equal(t, []string{m.URL + "/"}, mirrors, "by the suite's name, before any update")

	require.NoError(t, os.WriteFile(filepath.Join(m.Etc, "sources.list"), list, 0o644))
	m.AddBinary("any", nil)
	m.Publish("current")
	require.NoError(t, exec.Command("apt-get", "update").Run())
	mirrors, err = debian.HostMirrors(t.Context(), "")
	require.NoError(t, err)
	assert.Equal(t, []string{m.URL + "/"}, mirrors, "by the origin, after one")
}

func TestHostWithoutApt(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	_, err := debian.Host(t.Context())
	assert.ErrorIs(t, err, debian.ErrNotDebian)
}
