package source

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"

	"github.com/ulikunitz/xz"
)

// decompress tells the format from the first bytes, since a name can be wrong.
func decompress(data []byte, percent func(int)) (io.Reader, error) {
	in := &meteredReader{bytes.NewReader(data), percent}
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

type meteredReader struct {
	r       *bytes.Reader
	percent func(int)
}

func (m *meteredReader) Read(p []byte) (int, error) {
	m.percent(100 - int(100*int64(m.r.Len())/m.r.Size()))
	return m.r.Read(p)
}
