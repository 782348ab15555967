package dl

import (
	"debug/elf"
	"errors"
	"fmt"
	"os"
	"runtime"
)

// Inspect returns what is wrong with the file at path as a library for this
// process. The system's loader calls a wrong architecture a missing file, and
// crashes on a file that is cut short.
func Inspect(path string) error {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return errors.Unwrap(err) // the caller names the path
	case !info.Mode().IsRegular():
		return errors.New("not a file")
	case runtime.GOOS != "linux":
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return errors.Unwrap(err)
	}
	defer file.Close() //nolint:errcheck // it was only read
	magic := make([]byte, len(elf.ELFMAG))
	_, err = file.ReadAt(magic, 0)
	if err != nil || string(magic) != elf.ELFMAG {
		return errors.New("not a shared library: it is not an ELF file")
	}
	object, err := elf.NewFile(file)
	if err != nil {
		return fmt.Errorf("the file is damaged or cut short: %w", err)
	}
	want, known := map[string]elf.Machine{"amd64": elf.EM_X86_64, "arm64": elf.EM_AARCH64}[runtime.GOARCH]
	if known && (object.Machine != want || object.Class != elf.ELFCLASS64) {
		return fmt.Errorf("wrong architecture: it is for %v (%v), and this program is for %s",
			object.Machine, object.Class, runtime.GOARCH)
	}
	for _, part := range object.Progs {
		if part.Off+part.Filesz > uint64(info.Size()) {
			return errors.New("the file is damaged or cut short")
		}
	}
	return nil
}
