package source

import (
	"archive/tar"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/store/progress"
)

// Archive reads those of names that a .tar.xz or .tgz has, at its top or in one
// folder there. It reads to the end, so that damage anywhere is an error.
// percent hears how far it has come.
func Archive(ctx context.Context, data []byte, names []string, limits Limits, percent func(int)) (Files, error) {
	stream, err := decompress(data, percent)
	if err != nil {
		return nil, explain(err)
	}
	bounded := progress.Reader(stream, func(read int64) error {
		if read > limits.Unpacked {
			return refusal{TooLarge("the unpacked archive", limits.Unpacked)}
		}
		return ctx.Err()
	})
	files, err := scan(tar.NewReader(bounded), names, limits)
	if err == nil {
		// The checksum of the compressed stream comes after the end of the tar.
		_, err = io.Copy(io.Discard, bounded)
		err = explain(err)
	}
	return files, cmp.Or(ctx.Err(), err)
}

func scan(archive *tar.Reader, names []string, limits Limits) (Files, error) {
	files := Files{}
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return files, nil
		} else if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return nil, explain(err)
		}
		if escapes(header) {
			return nil, fmt.Errorf("the archive's entry %q leaves the target folder", header.Name)
		}
		if header.Size > limits.Unpacked {
			return nil, TooLarge("the unpacked archive", limits.Unpacked)
		}
		name := path.Clean(header.Name)
		if !slices.Contains(names, name) {
			_, name, _ = strings.Cut(name, "/")
			if !slices.Contains(names, name) {
				continue
			}
		}
		_, seen := files[name]
		switch {
		case seen && name != "LICENSE":
			return nil, fmt.Errorf("the archive has %s twice", name)
		case seen && name != path.Clean(header.Name):
			continue // an archive without a top folder has other licences one level down
		case header.Typeflag != tar.TypeReg:
			return nil, fmt.Errorf("the archive's entry %q is not a regular file", header.Name)
		case header.Size > limits.File:
			return nil, TooLarge(name, limits.File)
		}
		files[name], err = io.ReadAll(archive)
		if err != nil {
			return nil, explain(err)
		}
	}
}

// escapes reports whether unpacking an entry would reach outside the folder.
func escapes(header *tar.Header) bool {
	outside := func(base, name string) bool {
		name = strings.ReplaceAll(name, `\`, "/")
		first, _, _ := strings.Cut(path.Join(base, name), "/")
		return path.IsAbs(name) || first == ".." || strings.HasSuffix(first, ":")
	}
	switch {
	case outside("", header.Name):
		return true
	case header.Typeflag == tar.TypeSymlink:
		return outside(path.Dir(header.Name), header.Linkname)
	}
	return header.Typeflag == tar.TypeLink && outside("", header.Linkname)
}

// A refusal is an error that needs no explaining.
type refusal struct{ error }

// explain words an error of the decompressor or the tar reader.
func explain(err error) error {
	switch {
	case err == nil || errors.As(err, new(refusal)):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the archive is cut off")
	}
	return fmt.Errorf("the archive is damaged: %w", err)
}
