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
	for width, want := range map[int]string{
		0:  "first\nsecond\n",
		80: "first\n\r\x1b[K 50%\r\x1b[K100%\r\x1b[Ksecond\n",
		3:  "first\n\r\x1b[K 5\r\x1b[K10\r\x1b[Ksecond\n",
	} {
		var out strings.Builder
		m := &Meter{w: &out, width: width}
		m.Say("first")
		// The server sends more than it announced.
		text, err := io.ReadAll(Reader(iotest.OneByteReader(strings.NewReader("abc")), func(read int64) error {
			m.Percent(int(50 * read))
			return nil
		}))
		require.NoError(t, err)
		m.Say("second")
		assert.Equal(t, "abc", string(text))
		assert.Equal(t, want, out.String())
	}
}
