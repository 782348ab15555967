package test

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	fencedCode  = regexp.MustCompile("(?s)```.*?```")
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	link        = regexp.MustCompile(`\]\(([^():\s]+)\)`) // a colon would make it a URL
	mention     = regexp.MustCompile(`\bdocs/[a-z-]+\.md\b`)
	notInAnchor = regexp.MustCompile(`[^\w -]`)
)

// anchors returns the names by which GitHub links to a page's headings.
func anchors(page []byte) (names []string) {
	for _, h := range heading.FindAllSubmatch(fencedCode.ReplaceAll(page, nil), -1) {
		name := notInAnchor.ReplaceAllString(strings.ToLower(string(h[1])), "")
		names = append(names, strings.ReplaceAll(name, " ", "-"))
	}
	return names
}

func TestLinksOfTheManualResolve(t *testing.T) {
	root := os.DirFS("..")
	pages, err := fs.Glob(root, "docs/*.md")
	require.NoError(t, err)
	require.NotEmpty(t, pages)
	for _, page := range append(pages, "README.md", "ARCHITECTURE.md", "CONTRIBUTING.md", "CHANGELOG.md") {
		text, err := fs.ReadFile(root, page)
		require.NoError(t, err)
		for _, l := range link.FindAllSubmatch(fencedCode.ReplaceAll(text, nil), -1) {
			file, anchor, _ := strings.Cut(string(l[1]), "#")
			target := page
			if file != "" {
				target = path.Join(path.Dir(page), file)
			}
			_, err := fs.Stat(root, target)
			if assert.NoError(t, err, "a link in %s", page) && anchor != "" {
				linked, err := fs.ReadFile(root, target)
				require.NoError(t, err)
				assert.Contains(t, anchors(linked), anchor, "%s links to %s", page, target)
			}
		}
	}
}

func TestPagesThatTheSourceNamesExist(t *testing.T) {
	root := os.DirFS("..")
	require.NoError(t, fs.WalkDir(root, ".", func(file string, _ fs.DirEntry, err error) error {
		if err != nil || !slices.Contains([]string{".go", ".c", ".h", ".py"}, path.Ext(file)) {
			return err
		}
		text, err := fs.ReadFile(root, file)
		for _, page := range mention.FindAll(text, -1) {
			_, err := fs.Stat(root, string(page))
			assert.NoError(t, err, "named in %s", file)
		}
		return err
	}))
}
