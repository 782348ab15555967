package cpython

import (
	"fmt"
	"io"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/internal/dev/watch"
)

func TestProgressOnATerminal(t *testing.T) {
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skipf("needs a pseudo-terminal: %v", err)
	}
	defer func() { _ = screen.Close() }()
	require.NoError(t, unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0))
	n, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	require.NoError(t, err)
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", n), os.O_RDWR|unix.O_NOCTTY, 0)
	require.NoError(t, err)
	shown := watch.Go(func() string {
		text, _ := io.ReadAll(screen) // ends in an error when the terminal closes
		return string(text)
	})

	newWorld(t).mustFetch(Options{Progress: terminal})
	require.NoError(t, terminal.Close())
	text := watch.Recv(t, "the terminal to close", shown)
	assert.Regexp(t, `Downloading .*\n(\r\x1b\[K +\d+%)*\r\x1b\[K100%\r\x1b\[K`, text)
	assert.Regexp(t, `Unpacking .*\n(\r\x1b\[K *\d+%)+\r\x1b\[K$`, text)
}
