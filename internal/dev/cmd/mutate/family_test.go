package main

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/mutate"
)

func TestOnlyAMutantsOwnChangeExcusesAFailedBuild(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("go.mod", []byte("module m\n"), 0o600))
	const sound, unsound = "package m\nvar X = 1\n", "package m\nvar X = y\n"
	build := func(original, mutant string, flags ...string) error {
		require.NoError(t, os.WriteFile("m.go", []byte(original), 0o600))
		m := trial{runner: new(runner), Mutant: mutate.Mutant{Path: "m.go", Text: []byte(mutant)}, dir: t.TempDir()}
		return m.build(func(overlay string) error {
			out, err := exec.Command("go", append([]string{"build", "-overlay", overlay}, flags...)...).CombinedOutput()
			if err != nil {
				return errors.New(string(out))
			}
			return nil
		})
	}
	assert.NoError(t, build(unsound, sound))
	assert.ErrorIs(t, build(sound, unsound), errInvalid)
	assert.ErrorContains(t, build(unsound, unsound), "even without the mutant")
	assert.ErrorContains(t, build(sound, unsound, "-no-such-flag"), "no-such-flag")
}

func TestAFamilyMustCatchSomething(t *testing.T) {
	complaints := func(o outcome, err error) []string {
		f := family{try: func(context.Context, trial) (outcome, error) { return o, err }}
		tally, err := f.tryAll(t.Context(), &runner{scratch: t.TempDir()}, make([]mutate.Mutant, 2))
		require.NoError(t, err)
		return tally.complaints(false)
	}
	assert.Empty(t, complaints(outcome{caught: true}, nil))
	assert.Len(t, complaints(outcome{}, nil), 2)
	assert.Equal(t, []string{"the family catches nothing"}, complaints(outcome{}, errInvalid))
	assert.Equal(t, []string{"the family catches nothing"}, complaints(outcome{mayMiss: true}, nil))
	layers := map[string]bool{"rounds": false, "steps": true}
	assert.Equal(t, []string{"the layer rounds catches nothing"},
		complaints(outcome{caught: true, layers: layers}, nil))
}
