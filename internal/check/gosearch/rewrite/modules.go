package rewrite

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/store/cachedir"
)

// The go command allows no overlay in the module cache. So the build sees each module
// there as replaced by a folder, and the replace directives are themselves only in
// the overlay's copy of go.mod or go.work. The folder is a link to the module.

// relocate adds to replace what moves the rewritten packages out of the module cache.
func (g *Graph) relocate(ctx context.Context, replace map[string]string) error {
	edits := map[string]bool{}
	for _, p := range g.packages {
		m := p.Module
		within, cached := strings.CutPrefix(p.Dir, filepath.Clean(g.Env.GOMODCACHE)+string(filepath.Separator))
		if !g.rewritten[p.path()] || !cached {
			continue
		}
		if m.Main {
			return fmt.Errorf("%s is in the module cache, where go allows no overlay; run the command in a copy of it",
				m.Dir)
		}
		folder, err := linkTo(ctx, m.Dir, g.out)
		if err != nil {
			return err
		}
		p.inCache, p.link = filepath.ToSlash(within), folder+strings.TrimPrefix(p.Dir, m.Dir)
		edits["-replace="+m.Path+"@"+m.Version+"="+folder] = true
		// An old module has no go.mod but the one that the go command has made up for it.
		replace[filepath.Join(folder, "go.mod")], err = g.copy(m.GoMod)
		if err != nil {
			return err
		}
	}
	if len(edits) == 0 {
		return nil
	}
	kind, path := "mod", g.absolute(cmp.Or(g.ModFile, g.Env.GOMOD))
	if g.Env.GOWORK != "" && g.Env.GOWORK != "off" {
		kind, path = "work", g.Env.GOWORK
	}
	edited, err := g.copy(cmp.Or(replace[path], path))
	if err != nil {
		return err
	}
	replace[path] = edited
	_, err = g.Go(ctx, slices.Concat([]string{kind, "edit"}, slices.Sorted(maps.Keys(edits)), []string{edited})...)
	return err
}

func shortHash(text string) string { return fmt.Sprintf("%.8x", sha256.Sum256([]byte(text))) }

// linkTo returns a link to dir. It is kept in the user's cache, because Go's build cache
// goes by a package's folder. Without that cache it is made in out.
func linkTo(ctx context.Context, dir, out string) (string, error) {
	const name = "module"
	link := func(folder string) error { return os.Symlink(dir, filepath.Join(folder, name)) }
	folder, err := cachedir.Dir("modules", shortHash(dir))
	if err != nil || cachedir.Ensure(ctx, folder, link) != nil {
		folder = filepath.Join(out, shortHash(dir))
		err = cachedir.Ensure(ctx, folder, link)
	}
	return filepath.Join(folder, name), err
}

func (g *Graph) copy(path string) (string, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	return g.write(path, text)
}

// write writes the text that is to replace the file at path, and returns where.
func (g *Graph) write(path string, text []byte) (string, error) {
	to := filepath.Join(g.out, shortHash(path)+"_"+filepath.Base(path))
	return to, os.WriteFile(to, text, 0o600)
}
