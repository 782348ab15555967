package source

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"os/exec"
	"strings"

	"github.com/ulikunitz/xz"
)

// decompress tells the format from the first bytes, since a name can be wrong.
func decompress(ctx context.Context, data []byte, percent func(int)) (io.ReadCloser, error) {
	in := &meteredReader{bytes.NewReader(data), percent}
	switch {
	case bytes.HasPrefix(data, []byte("\x1f\x8b")):
		return gzip.NewReader(in)
	case !bytes.HasPrefix(data, []byte("\xfd7zXZ\x00")):
		return nil, refusal{errors.New("not a .tar.xz or .tgz archive")}
	case !bytes.HasSuffix(bytes.TrimRight(data, "\x00"), []byte("YZ")):
		// Every xz stream ends so; the decoders have no one way to say "cut off".
		return nil, io.ErrUnexpectedEOF
	}
	if program, err := exec.LookPath("xz"); err == nil {
		return systemXZ(ctx, program, in)
	}
	r, err := xz.NewReader(in)
	return io.NopCloser(r), err
}

type meteredReader struct {
	r       *bytes.Reader
	percent func(int)
}

func (m *meteredReader) Read(p []byte) (int, error) {
	m.percent(100 - int(100*int64(m.r.Len())/m.r.Size()))
	return m.r.Read(p)
}

// systemXZ decompresses through the xz program, which is several times faster
// than the library.
func systemXZ(ctx context.Context, program string, in io.Reader) (io.ReadCloser, error) {
	x := &xzProcess{cmd: exec.CommandContext(ctx, program, "--decompress", "--stdout", "--memlimit-decompress=512MiB")}
	x.cmd.Stdin, x.cmd.Stderr = in, &x.stderr
	var err error
	if x.out, err = x.cmd.StdoutPipe(); err != nil {
		return nil, err
	}
	return x, x.cmd.Start()
}

type xzProcess struct {
	cmd    *exec.Cmd
	out    io.Reader
	stderr strings.Builder
	end    error // not nil once the process has been waited for
}

func (x *xzProcess) Read(p []byte) (int, error) {
	if x.end != nil {
		return 0, x.end
	}
	n, err := x.out.Read(p)
	if errors.Is(err, io.EOF) {
		if x.end = io.EOF; x.cmd.Wait() != nil {
			x.end = errors.New(strings.TrimSpace(x.stderr.String() + "(" + x.cmd.ProcessState.String() + ")"))
		}
		err = x.end
	}
	return n, err
}

func (x *xzProcess) Close() error {
	if x.end == nil {
		_ = x.cmd.Process.Kill()
		_ = x.cmd.Wait()
	}
	return nil
}
