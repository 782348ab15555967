package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/pysync/pysync/internal/check/common/program"
)

// readProgram reads a program's file, or standard input for "-".
func readProgram(ctx context.Context, path string) (*program.Program, error) {
	// A pipe or a terminal may block for ever, and an interrupt must still end the command.
	var data []byte
	done := make(chan error, 1)
	go func() {
		var err error
		data, err = readStart(path)
		done <- err
	}()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case err := <-done:
		if err != nil {
			return nil, err
		}
	}
	p, err := program.Parse(data)
	mistake := new(program.Mistake)
	if errors.As(err, &mistake) {
		return nil, fmt.Errorf("%s:%w%s", path, mistake, pointAt(mistake))
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return p, nil
}

func readStart(path string) ([]byte, error) {
	if path == "-" {
		return readText(os.Stdin)
	}
	if path == "" {
		return nil, errors.New("the name of the program's file is empty")
	}
	path, err := expandHome(path)
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a folder, not a program's file; a CPython source folder goes after --cpython",
			path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // it was only read
	return readText(file)
}

// readText returns the start of r in UTF-8: enough of it to tell that it is too long.
func readText(r io.Reader) ([]byte, error) {
	text := transform.NewReader(r, unicode.BOMOverride(transform.Nop))
	return io.ReadAll(io.LimitReader(text, program.MaxFileSize+1))
}

// pointAt returns the mistake's line, or the part of it nearby, above a mark.
func pointAt(m *program.Mistake) string {
	const reach = 60
	if strings.TrimSpace(m.Text) == "" {
		return ""
	}
	line, at := []rune(m.Text), m.Column-1
	from := max(at-reach, 0)
	return fmt.Sprintf("\n    %s\n    %*s", string(line[from:min(at+reach, len(line))]), at-from+1, "^")
}
