package cachedir

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/gofrs/flock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/watch"
)

func TestMain(m *testing.M) {
	path := os.Getenv("CACHEDIR_TEST_PRODUCE")
	if path != "" {
		err := Ensure(context.Background(), path, func(tmp string) error {
			err := writer("child")(tmp)
			fmt.Println("producing")
			_, _ = io.Copy(io.Discard, os.Stdin)
			return err
		})
		if err != nil {
			panic(err)
		}
		return
	}
	m.Run()
}

func writer(text string) func(string) error {
	return func(tmp string) error { return os.WriteFile(filepath.Join(tmp, "file"), []byte(text), 0o644) }
}

// assertOnly checks path's content, and that no working file is left beside it.
func assertOnly(t *testing.T, path, text string) {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path, "file"))
	require.NoError(t, err)
	assert.Equal(t, text, string(data))
	if runtime.GOOS != "windows" {
		entries, err := os.ReadDir(filepath.Dir(path))
		require.NoError(t, err)
		assert.Len(t, entries, 1)
	}
}

// producer starts a process that stays inside produce until its input is closed.
func producer(t *testing.T, path string) (*exec.Cmd, io.Closer) {
	cmd := exec.CommandContext(t.Context(), os.Args[0])
	cmd.Env = append(os.Environ(), "CACHEDIR_TEST_PRODUCE="+path)
	stdin, err := cmd.StdinPipe()
	require.NoError(t, err)
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	require.True(t, watch.Recv(t, "the child to produce", watch.Go(bufio.NewScanner(stdout).Scan)))
	return cmd, stdin
}

func TestDir(t *testing.T) {
	root := t.TempDir()
	t.Chdir(root)
	t.Setenv("PYSYNC_CACHE", "my cache")
	dir, err := Dir("a", "b")
	require.NoError(t, err)
	assert.Equal(t, filepath.Join(root, "my cache", "v1", "a", "b"), dir)

	t.Setenv("PYSYNC_CACHE", "")
	for _, name := range []string{"XDG_CACHE_HOME", "HOME", "LocalAppData"} {
		t.Setenv(name, root)
	}
	user, err := os.UserCacheDir()
	require.NoError(t, err)
	dir, err = Dir()
	require.NoError(t, err)
	assert.Equal(t, filepath.Join(user, "pysync", "v1"), dir)

	for _, name := range []string{"XDG_CACHE_HOME", "HOME", "LocalAppData"} {
		t.Setenv(name, "")
	}
	_, err = Dir()
	assert.ErrorContains(t, err, "PYSYNC_CACHE")
}

func TestEnsureProducesOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "parent", "folder")
	var calls atomic.Int32
	watch.All(t, 8, func(int) {
		assert.NoError(t, Ensure(t.Context(), path, func(tmp string) error {
			calls.Add(1)
			assert.NoDirExists(t, path)
			return writer("made")(tmp)
		}))
	})
	assert.EqualValues(t, 1, calls.Load())
	assertOnly(t, path, "made")
}

func TestEnsureWaitsForAnotherProcess(t *testing.T) {
	path := filepath.Join(t.TempDir(), "folder")
	child, release := producer(t, path)

	ctx, cancel := context.WithTimeout(t.Context(), 3*lockPoll)
	defer cancel()
	assert.ErrorIs(t, Ensure(ctx, path, writer("parent")), context.DeadlineExceeded)

	done := watch.Go(func() error { return Ensure(t.Context(), path, writer("parent")) })
	require.NoError(t, release.Close())
	require.NoError(t, watch.Recv(t, "Ensure", done))
	require.NoError(t, child.Wait())
	assertOnly(t, path, "child")
}

func TestEnsureAfterAKilledProducer(t *testing.T) {
	path := filepath.Join(t.TempDir(), "folder")
	child, _ := producer(t, path)
	require.NoError(t, child.Process.Kill())
	require.Error(t, child.Wait())
	assert.NoDirExists(t, path)

	require.NoError(t, Ensure(t.Context(), path, writer("parent")))
	assertOnly(t, path, "parent")
}

func TestReplaceKeepsTheOldUntilTheNewIsWhole(t *testing.T) {
	path := filepath.Join(t.TempDir(), "folder")
	stale := func() bool { return false }
	require.NoError(t, Ensure(t.Context(), path, writer("old")))

	broken := errors.New("broken")
	err := Replace(t.Context(), path, stale, func(tmp string) error { return errors.Join(writer("half")(tmp), broken) })
	assert.ErrorIs(t, err, broken)
	assertOnly(t, path, "old")

	require.NoError(t, Replace(t.Context(), path, stale, writer("new")))
	assertOnly(t, path, "new")
}

func TestSwapPutsTheOldBackOnFailure(t *testing.T) {
	path, stage := filepath.Join(t.TempDir(), "folder"), t.TempDir()
	require.NoError(t, Ensure(t.Context(), path, writer("old")))
	tmp, aside := filepath.Join(stage, "new"), filepath.Join(stage, "old")
	require.Error(t, swap(tmp, path, aside))
	assertOnly(t, path, "old")

	require.NoError(t, Ensure(t.Context(), tmp, writer("new")))
	require.NoError(t, swap(tmp, path, aside))
	assertOnly(t, path, "new")
}

func TestLockExcludesAlthoughItsFileIsRemoved(t *testing.T) {
	path := filepath.Join(t.TempDir(), "lock")
	var inside atomic.Int32
	watch.All(t, 8, func(int) {
		for range 300 {
			unlock, err := lock(t.Context(), path)
			if !assert.NoError(t, err) {
				return
			}
			assert.EqualValues(t, 1, inside.Add(1))
			runtime.Gosched()
			inside.Add(-1)
			unlock()
		}
	})
}

func TestALockOnARemovedFileDoesNotCount(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("an open file cannot be removed")
	}
	file := flock.New(filepath.Join(t.TempDir(), "lock"))
	require.NoError(t, file.Lock())
	defer func() { _ = file.Unlock() }()
	counts := func() bool {
		named, err := stillNamed(file)
		require.NoError(t, err)
		return named
	}
	assert.True(t, counts())
	require.NoError(t, os.Remove(file.Path()))
	assert.False(t, counts())
	require.NoError(t, os.WriteFile(file.Path(), nil, 0o600))
	assert.False(t, counts(), "another file of the same name")
}
