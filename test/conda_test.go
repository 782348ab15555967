package test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
)

var inEnvironment = newHost("in environment", func(lib *pysync.Library) error {
	if err := lib.InitializeWith(pysync.Config{VirtualEnv: os.Getenv("CONFIGURED")}); err != nil {
		return err
	}
	return errors.Join(lib.Run(`import sys, zlib; print(sys.version.split()[0], sys.prefix, sys.executable)`),
		lib.Finalize())
})

// started returns what a host prints that has only env to go by, and how it ended.
func started(t *testing.T, p pythons.Python, env ...string) string {
	output, end := inEnvironment.run(t, p,
		append([]string{"PYTHONHOME=", "PYSYNC_LIBPYTHON=", "LD_LIBRARY_PATH="}, env...)...)
	return output + end
}

func runningIn(p pythons.Python, dir string) string {
	return fmt.Sprintf("%s %s %[2]s/bin/python\nexit status 0", p.Version, dir)
}

func TestAnActivatedCondaEnvironmentWins(t *testing.T) {
	newer := need.Conda(t, "3.14")
	for _, name := range []string{"3.13", "3.13t", "3.14t"} {
		t.Run(name, func(t *testing.T) {
			p, tr := need.Conda(t, name), newTree(t)
			path := p.Home + "/bin:" + newer.Home + "/bin"
			assert.Equal(t, runningIn(p, p.Home), started(t, p, "CONDA_PREFIX="+p.Home, "PATH="+path))

			venv := tr.path("made from conda")
			out, err := exec.Command(p.Home+"/bin/python", "-m", "venv", "--without-pip", venv).CombinedOutput()
			require.NoError(t, err, "%s", out)
			assert.Equal(t, runningIn(p, venv),
				started(t, p, "CONDA_PREFIX="+newer.Home, "VIRTUAL_ENV="+venv, "PATH="+venv+"/bin:"+newer.Home+"/bin"))

			overridden := started(t, p, "CONDA_PREFIX="+p.Home, "PYSYNC_LIBPYTHON="+newer.Lib)
			assert.Contains(t, overridden, "was not started: the conda environment "+p.Home+" is for Python "+name)
			assert.Contains(t, overridden, "$CONDA_PREFIX names it. Deactivate it")
		})
	}
}

// conda lays out an environment that has p's standard library, and no libpython.
func (tr tree) conda(name string, p pythons.Python) string {
	tr.file(name+"/conda-meta/history", "")
	tr.file(name+"/bin/python", "")
	tr.file(name+"/lib/libpython3.so", "")
	require.NoError(tr.t, os.Symlink(p.Home+"/lib/python"+p.Name, tr.path(name+"/lib/python"+p.Name)))
	return tr.path(name)
}

func TestACondaEnvironmentWithoutItsLibraryNamesThePackage(t *testing.T) {
	p, other, tr := need.Conda(t, "3.13"), need.Conda(t, "3.14"), newTree(t)
	env := tr.conda("my env", p)
	output := started(t, p, "CONDA_PREFIX="+env, "PATH="+env+"/bin:"+other.Home+"/bin")
	assert.Contains(t, output, `install the package "libpython" into `+env)
	assert.Contains(t, output, "exit status 1")
}

// conda 9648
func TestALibraryThatAnUpgradeLeftIsPassedOver(t *testing.T) {
	p, former, tr := need.Conda(t, "3.14t"), need.Conda(t, "3.14"), newTree(t)
	env := tr.conda("my env", p)
	tr.file("my env/lib/python3.14/site-packages/left.py", "")
	own, left := env+"/lib/libpython3.14t.so", env+"/lib/libpython3.14.so"
	require.NoError(t, os.Symlink(p.Lib, own))
	library, err := os.ReadFile(former.Lib)
	require.NoError(t, err)
	tr.file("my env/lib/"+filepath.Base(left), string(library))

	assert.Equal(t, runningIn(p, env), started(t, p, "CONDA_PREFIX="+env, "PATH="+env+"/bin"))
	assert.Equal(t, runningIn(p, env), started(t, p, "CONFIGURED="+env, "PYSYNC_LIBPYTHON="+own))
	for _, configured := range []string{env, ""} {
		output := started(t, p, "CONFIGURED="+configured, "PYSYNC_LIBPYTHON="+left)
		assert.Contains(t, output, "is for Python 3.14t, and the loaded library "+left+" is Python 3.14")
		assert.Contains(t, output, "(its own is "+own+")\nexit status 1")
	}
}
