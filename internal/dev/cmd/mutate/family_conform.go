package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os/exec"
	"strings"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/check/common/reference"
	"github.com/pysync/pysync/internal/dev/mutate"
)

// tryLayers builds the mutant as a shared library, and runs each layer of "pysync conform" by itself on that.
func tryLayers(ctx context.Context, t trial) (outcome, error) {
	library, err := t.library(ctx)
	if err != nil {
		return outcome{}, err
	}
	kind, _ := t.Lock()
	o, err := t.eachLayer(ctx, library, kind)
	if err != nil || o.caught || t.argued {
		return o, err
	}
	return t.eachLayer(ctx, library, "")
}

// eachLayer runs the checks of one kind of lock, or else all.
func (t trial) eachLayer(ctx context.Context, library, kind string) (outcome, error) {
	// The layers may miss what only the search can see, such as one more turn of a spin, but no split.
	o := outcome{layers: map[string]bool{}, mayMiss: t.Kind != mutate.Split}
	layers, err := once(t.runner, "layers of "+kind, func() ([]string, error) { return t.passedLayers(ctx, kind) })
	if err != nil {
		return o, err
	}
	for _, layer := range layers {
		report, err := t.conform(ctx, library, "--only", choice(layer, kind))
		if err != nil {
			return o, err
		}
		o.layers[layer] = !report.Agree()
		if !report.Agree() {
			o.caught = true
			o.detail += fmt.Sprintf("%s (%s) ", layer, report.Findings[0].Name)
		}
	}
	return o, nil
}

// choice returns what --only calls a layer's checks of one kind of lock. Random programs are of no one kind.
func choice(layer, kind string) string {
	if layer == conformance.LayerPrograms {
		return layer
	}
	return layer + "/" + kind
}

// passedLayers checks that the original passes, and returns the layers that ran.
func (r *runner) passedLayers(ctx context.Context, kind string) (layers []string, err error) {
	library, err := reference.Build(ctx, r.source)
	if err != nil {
		return nil, err
	}
	var flags []string
	if kind != "" {
		flags = []string{"--only", kind + "," + conformance.LayerPrograms}
	}
	report, err := r.conform(ctx, library, flags...)
	if err != nil {
		return nil, err
	}
	if !report.Agree() {
		return nil, fmt.Errorf("conform fails even without a mutant: %v", report.Findings[0])
	}
	for _, l := range report.Layers {
		if l.Status == conformance.Passed {
			layers = append(layers, l.Name)
		}
	}
	return layers, nil
}

// library builds a mutant of the C as a shared library.
func (t trial) library(ctx context.Context) (path string, err error) {
	err = t.build(func(source string) error {
		path, err = reference.Build(ctx, source)
		return err
	})
	return path, err
}

// conform runs a short "pysync conform" on a library.
func (r *runner) conform(ctx context.Context, library string, flags ...string) (*conformance.Report, error) {
	path, err := r.command(ctx)
	if err != nil {
		return nil, err
	}
	var stderr strings.Builder
	args := []string{"conform", "--json", "--rounds=100", "--programs=100", "--watchdog=3s", "--lib", library}
	cmd := exec.CommandContext(ctx, path, append(args, flags...)...)
	cmd.Env, cmd.Stderr = r.userEnv, &stderr
	out, err := cmd.Output()
	if err != nil && cmd.ProcessState.ExitCode() != 1 {
		return nil, fmt.Errorf("pysync conform: %w: %s", err, &stderr)
	}
	report := new(conformance.Report)
	return report, json.Unmarshal(out, report)
}
