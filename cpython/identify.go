package cpython

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/store/source"
)

// Identify returns the pinned release whose files dir holds. dir is a CPython
// source tree or a folder that [Fetch] filled. Only the hashes of [Files]
// count: another release with the same files passes for the pinned one.
func Identify(dir string) (Release, error) {
	files, err := source.Folder(dir, fileNames)
	if err != nil {
		return Release{}, err
	}
	p, err := manifest.identify(files)
	if err != nil {
		return Release{}, fmt.Errorf("%s: %w", dir, err)
	}
	return p.Release, nil
}

// identify finds the release that files belong to, or says why there is none.
func (ps pins) identify(files source.Files) (pin, error) {
	unix := source.Files{}
	for _, name := range fileNames {
		if files[name] == nil {
			return pin{}, fmt.Errorf("%s is missing: this is not the source of CPython %s", name, ps)
		}
		unix[name] = bytes.ReplaceAll(files[name], []byte("\r\n"), []byte("\n"))
	}
	nearest := slices.MinFunc(ps, func(p, q pin) int { return len(p.differing(unix)) - len(q.differing(unix)) })
	wrong, converted := nearest.differing(unix), nearest.differing(files)
	switch {
	case converted == nil:
		return nearest, nil
	case wrong == nil:
		return pin{}, fmt.Errorf("this is CPython %s with CRLF line ends in %s: check it out with "+
			"core.autocrlf=false and core.eol=lf, or use the tarball", nearest.Version, converted[0])
	}
	return pin{}, fmt.Errorf("wrong SHA-256 for %s: this is another version than CPython %s, or an edited one",
		strings.Join(wrong, ", "), nearest.Version)
}

// differing lists the files that are not p's.
func (p pin) differing(files source.Files) (names []string) {
	for i, name := range fileNames {
		if source.Sum(files[name]) != p.files[i] {
			names = append(names, name)
		}
	}
	return names
}
