package source

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"

	"github.com/ulikunitz/xz"

	"github.com/pysync/pysync/internal/store/progress"
)

// decompress tells the format from the first bytes, since a name can be wrong.
func decompress(data []byte, percent func(int)) (io.Reader, error) {
	in := progress.Reader(bytes.NewReader(data), func(read int64) error {
		percent(int(100 * read / int64(len(data))))
		return nil
	})
	switch {
	case bytes.HasPrefix(data, []byte("\x1f\x8b")):
		return gzip.NewReader(in)
	case !bytes.HasPrefix(data, []byte("\xfd7zXZ\x00")):
		return nil, refusal{errors.New("not a .tar.xz or .tgz archive")}
	case !bytes.HasSuffix(bytes.TrimRight(data, "\x00"), []byte("YZ")):
		// Every xz stream ends so; the decoder has no one way to say "cut off".
		return nil, io.ErrUnexpectedEOF
	}
	return xz.NewReader(in)
}
