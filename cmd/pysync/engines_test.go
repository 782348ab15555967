package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/need"
)

func TestEnginesSaysWhichIsChosenAndWhy(t *testing.T) {
	p, newer, bare := need.Conda(t, "3.13"), need.Conda(t, "3.14"), t.TempDir()
	t.Setenv("PYSYNC_LIBPYTHON", "")
	t.Setenv("VIRTUAL_ENV", "")
	t.Setenv("CONDA_PREFIX", p.Home)
	t.Setenv("PATH", p.Home+"/bin:"+newer.Home+"/bin")
	_, stdout, _ := pysyncWith(t, "engines")
	assert.Regexp(t, `\nThe chosen libpython is .*/libpython3\.13\.so.*: it belongs to the active environment\.\n`,
		stdout)
	assert.Contains(t, stdout, "The active environment is "+p.Home+": $CONDA_PREFIX names it.\n")

	require.NoError(t, os.Mkdir(filepath.Join(bare, "conda-meta"), 0o700))
	require.NoError(t, os.MkdirAll(filepath.Join(bare, "lib/python3.14"), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(bare, "lib/python3.14/os.py"), nil, 0o600))
	t.Setenv("CONDA_PREFIX", bare)
	_, stdout, _ = pysyncWith(t, "engines", "--json")
	var list engineList
	require.NoError(t, json.Unmarshal([]byte(stdout), &list))
	assert.Contains(t, list.Environment.Problem, `the package "libpython"`)
	assert.Contains(t, stdout, `"why": "it is beside a Python on PATH"`)
	assert.NotContains(t, stdout, `"chosen": true`)
}

// embedPy 72
func TestLibOnACondaPythonFindsItsLibrary(t *testing.T) {
	for _, name := range []string{"3.13", "3.13.0t", "3.14t"} {
		p := need.Conda(t, name)
		for _, path := range []string{p.Home + "/bin/python", p.Home} {
			lib, err := libraryAt(t.Context(), path)
			require.NoError(t, err)
			lib, err = filepath.EvalSymlinks(lib)
			require.NoError(t, err)
			want, err := filepath.EvalSymlinks(p.Lib)
			require.NoError(t, err)
			assert.Equal(t, want, lib)
		}
	}
}
