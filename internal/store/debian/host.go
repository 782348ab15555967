// Package debian downloads packages of any Debian suite through the host's apt,
// with a private source list, state and cache. It installs nothing.
package debian

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
)

var (
	// ErrNotDebian means that the host has no apt that knows Debian's archive.
	ErrNotDebian = errors.New("this host does not use Debian's archive")
	// ErrNotServed means that the mirror answered, and lacks the suite or package.
	ErrNotServed = errors.New("not served by the Debian mirror")
)

// An Archive says where Debian's packages are and whose signature they need.
type Archive struct {
	Mirrors []string // tried in order
	Keyring string
}

// Host returns the archive that the host's apt is configured to use.
func Host(ctx context.Context) (Archive, error) {
	const keyring = "/usr/share/keyrings/debian-archive-keyring.gpg"
	if _, err := exec.LookPath("apt-get"); err != nil {
		return Archive{}, fmt.Errorf("%w: no apt-get", ErrNotDebian)
	}
	if _, err := os.Stat(keyring); err != nil {
		return Archive{}, fmt.Errorf("%w: no debian-archive-keyring", ErrNotDebian)
	}
	mirrors, err := hostMirrors(ctx, codename())
	return Archive{Mirrors: mirrors, Keyring: keyring}, err
}

// hostMirrors lists the configured sources that are, or may be, Debian's archive.
func hostMirrors(ctx context.Context, codename string) ([]string, error) {
	mirrors, err := sources(ctx, "Origin: Debian", "Label: Debian")
	// Before its first update, apt knows no origins, and a suite's name is the
	// only hint. The signature check turns away a wrong guess.
	for _, suite := range []string{codename, "stable", "oldstable", "testing", "unstable", "sid"} {
		if err != nil || len(mirrors) > 0 {
			return mirrors, err
		}
		if suite != "" {
			mirrors, err = sources(ctx, "--no-release-info", "Release: "+suite, "Component: main")
		}
	}
	if err == nil && len(mirrors) == 0 {
		err = fmt.Errorf("%w: apt has no such source", ErrNotDebian)
	}
	return mirrors, err
}

func sources(ctx context.Context, filters ...string) ([]string, error) {
	// Without the two options, a query may rewrite the host's package cache.
	args := []string{
		"indextargets", "-o", "Dir::Cache::pkgcache=", "-o", "Dir::Cache::srcpkgcache=", "--format", "$(REPO_URI)",
	}
	out, err := run(exec.CommandContext(ctx, "apt-get", append(args, filters...)...), nil)
	var uris []string
	for _, uri := range strings.Fields(out) {
		if !slices.Contains(uris, uri) {
			uris = append(uris, uri)
		}
	}
	return uris, err
}

// codename returns the name of the host's release, or "" if it is not Debian.
func codename() string {
	text, _ := os.ReadFile("/etc/os-release")
	fields := map[string]string{}
	for line := range strings.Lines(string(text)) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		fields[key] = strings.Trim(value, `"'`)
	}
	if fields["ID"] != "debian" {
		return ""
	}
	return fields["VERSION_CODENAME"]
}
