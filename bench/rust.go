package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// debianCrates is where Debian's packages put the source of Rust libraries.
const debianCrates = "/usr/share/cargo/registry"

var errNoRust = errors.New("skipped: the peer parking_lot needs cargo and Debian's librust-parking-lot-dev")

// buildRustPeer returns the path of the program in the folder parkinglot. It downloads nothing.
func buildRustPeer(ctx context.Context, out string) (string, error) {
	crates, _ := filepath.Glob(filepath.Join(debianCrates, "parking_lot-0.12*")) // the pattern is good
	if _, err := exec.LookPath("cargo"); err != nil || len(crates) == 0 {
		return "", errNoRust
	}
	target, err := filepath.Abs(filepath.Join(out, "rust"))
	if err != nil {
		return "", err
	}
	_ = os.Remove(filepath.Join("parkinglot", "Cargo.lock")) // it may name versions that apt has replaced
	cmd := exec.CommandContext(ctx, "cargo", "build", "--quiet", "--release", "--offline", "--target-dir", target,
		"--config", `source.crates-io.replace-with="debian"`, "--config", fmt.Sprintf("source.debian.directory=%q", debianCrates))
	cmd.Dir = "parkinglot"
	if text, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building the peer parking_lot: %w\n%s", err, text)
	}
	return filepath.Join(target, "release", "parking-lot-peer"), nil
}
