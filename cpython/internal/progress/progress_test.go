package progress

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlyATerminalGetsPercentages(t *testing.T) {
	for terminal, want := range map[bool]string{
		false: "first\nsecond\n",
		true:  "first\n\r 50%\r100%\r    \rsecond\n",
	} {
		var out strings.Builder
		m := &Meter{w: &out, terminal: terminal}
		m.Step("first")
		// The server sends more than it announced.
		text, err := io.ReadAll(m.Reader(iotest.OneByteReader(strings.NewReader("abc")), 2))
		require.NoError(t, err)
		m.Step("second")
		assert.Equal(t, "abc", string(text))
		assert.Equal(t, want, out.String())
	}
}
