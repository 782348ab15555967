package test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/native/dl"
)

// A tree is a folder in which a test lays out installations and virtual environments.
type tree struct {
	t    *testing.T
	root string
}

// newTree also clears what the environment says of Pythons.
func newTree(t *testing.T) tree {
	if runtime.GOOS == "windows" {
		t.Skip("the layouts are those of Unix")
	}
	root, err := filepath.EvalSymlinks(t.TempDir())
	require.NoError(t, err)
	for _, name := range []string{
		"PYTHONHOME", "PYSYNC_LIBPYTHON", "VIRTUAL_ENV", "CONDA_PREFIX", "PYENV_VERSION", "UV_PYTHON_INSTALL_DIR",
		"XDG_DATA_HOME", "PATH",
	} {
		t.Setenv(name, "")
	}
	return tree{t, root}
}

func (tr tree) path(name string) string { return filepath.Join(tr.root, name) }

func (tr tree) file(name, text string) string {
	require.NoError(tr.t, os.MkdirAll(filepath.Dir(tr.path(name)), 0o700))
	require.NoError(tr.t, os.WriteFile(tr.path(name), []byte(text), 0o700))
	return tr.path(name)
}

// install lays out p as if it had been moved to name, and returns its library.
func (tr tree) install(name string, p pythons.Python) string {
	library, err := os.ReadFile(p.Lib)
	require.NoError(tr.t, err)
	tr.file(name+"/bin/python"+p.Name, "")
	path := tr.file(name+"/lib/"+filepath.Base(p.Lib), string(library))
	require.NoError(tr.t, os.Symlink(filepath.Join(p.Home, "lib/python"+p.Name), tr.path(name+"/lib/python"+p.Name)))
	return path
}

// venv lays out what "venv --copies" makes, with one package, for a version such as "3.13t".
func (tr tree) venv(name, base, version string) string {
	tr.file(name+"/pyvenv.cfg", fmt.Sprintf("home = %s/bin\ninclude-system-site-packages = false\nversion = %s.1\n",
		tr.path(base), strings.TrimSuffix(version, "t")))
	tr.file(name+"/bin/python", "")
	tr.file(name+"/bin/python3", "")
	tr.file(name+"/lib/python"+version+"/site-packages/installed.py", "")
	return tr.path(name)
}

var describer = newHost("describer", func(lib *pysync.Library) error {
	if err := lib.Initialize(); err != nil {
		return err
	}
	return lib.Run(`
import importlib.util, os, sys
found = importlib.util.find_spec("installed")
print(sys.executable, sys._base_executable, sys.prefix, sys.base_prefix, os.__file__, found and found.origin,
      sep="\n")`)
})

// pybind11 5238
func TestPathsBelongToTheLoadedLibrary(t *testing.T) {
	need.EachPython(t, func(t *testing.T, p pythons.Python) {
		tr := newTree(t)
		library, base := tr.install("moved é", p), tr.path("moved é")
		program, stdlib := base+"/bin/python"+p.Name, base+"/lib/python"+p.Name+"/os.py"
		tr.file("other/bin/python3", "")
		tr.file("other/lib/python"+p.Name+"/os.py", "")
		describe := func(env ...string) string {
			output, end := describer.run(t, p,
				append([]string{"PYTHONHOME=", "PYSYNC_LIBPYTHON=" + library}, env...)...)
			require.Equal(t, "exit status 0", end, output)
			return output
		}
		lines := func(all ...string) string { return strings.Join(all, "\n") + "\n" }
		own := lines(program, program, base, base, stdlib, "None")
		assert.Equal(t, own, describe("PATH="+tr.path("other/bin")))

		sibling := p.Name + "t"
		if p.FreeThreaded {
			sibling = strings.TrimSuffix(p.Name, "t")
		}
		for _, version := range []string{"3.11", sibling} {
			venv := tr.venv("for "+version, "other", version)
			output, end := describer.run(t, p, "PYTHONHOME=", "PYSYNC_LIBPYTHON=", "VIRTUAL_ENV="+venv,
				"PATH="+venv+"/bin:"+base+"/bin", "LD_LIBRARY_PATH=", "PYENV_ROOT="+tr.root)
			assert.Equal(t, "exit status 1", end)
			assert.Contains(t, output, fmt.Sprintf("%s is for Python %s, and the loaded library %s is Python %s",
				venv, version, library, p.Name))
			assert.Regexp(t, `\$VIRTUAL_ENV names it\. Deactivate it, .*Config.VirtualEnv.*Config.Isolated`, output)
		}

		venv := tr.venv("venv", "moved é", p.Name)
		inVenv := lines(venv+"/bin/python", program, venv, base, stdlib,
			venv+"/lib/python"+p.Name+"/site-packages/installed.py")
		assert.Equal(t, inVenv, describe("VIRTUAL_ENV="+venv, "PYSYNC_LIBPYTHON="), "the library is found through it")
		assert.Equal(t, inVenv, describe("PATH="+venv+"/bin", "PYSYNC_LIBPYTHON="))

		require.NoError(t, os.MkdirAll(tr.path("data/uv/python"), 0o700))
		require.NoError(t, os.Symlink(base, tr.path("data/uv/python/cpython-"+p.Version)))
		assert.Equal(t, own, describe("XDG_DATA_HOME="+tr.path("data"), "PYENV_ROOT="+tr.root, "PYSYNC_LIBPYTHON="),
			"installed by uv")

		require.NoError(t, os.MkdirAll(tr.path("pyenv/versions"), 0o700))
		require.NoError(t, os.Symlink(base, tr.path("pyenv/versions/3.13.1")))
		tr.file("pyenv/versions/3.19.0t/lib/libpython3.19t.so", "")
		tr.file("pyenv/shims/python", "")
		assert.Equal(t, own, describe("PATH="+tr.path("pyenv/shims"), "PYENV_VERSION=3.13", "PYSYNC_LIBPYTHON="))
	})
}

// Only this interpreter is sure to come with its program, if any does.
func TestRealVirtualEnvironmentAndExecutable(t *testing.T) {
	p := need.Python(t, "3.13")
	program := filepath.Join(p.Home, "bin/python3.13")
	if _, err := os.Stat(program); err != nil {
		t.Skip(err)
	}
	tr := newTree(t)
	out, err := exec.Command(program, "-m", "venv", "--copies", "--without-pip", tr.path("venv")).CombinedOutput()
	require.NoError(t, err, "%s", out)
	tr.file("venv/lib/python3.13/site-packages/installed.py", "")
	output, end := spawner.run(t, p, "PYTHONHOME=", "PYSYNC_LIBPYTHON=", "VIRTUAL_ENV="+tr.path("venv"))
	assert.Equal(t, "exit status 0", output+end)
}

var spawner = newHost("spawner", func(lib *pysync.Library) error {
	if err := lib.Initialize(); err != nil {
		return err
	}
	err := lib.Run(`
import installed, multiprocessing, subprocess, sys
facts = "repr((sys.hexversion, sys.abiflags, sys.executable, sys.prefix, sys.base_prefix, sys.path))"
as_program = subprocess.check_output([sys.executable, "-Pc", f"import sys; print({facts}, end='')"], text=True)
assert as_program == eval(facts), (as_program, eval(facts))
with multiprocessing.get_context("spawn").Pool(1) as pool:
    assert pool.apply(abs, [-1]) == 1`)
	return errors.Join(err, lib.Finalize())
})

func TestDiscoverPrefersWhatFitsTheVirtualEnvironment(t *testing.T) {
	tr := newTree(t)
	newest, plain, threaded := tr.file("usr/lib/libpython3.14.so", ""), tr.file("usr/lib/libpython3.13.so", ""),
		tr.file("usr/lib/libpython3.13t.so", "")
	ofUV := tr.file("uv/cpython-3.15.0-linux/lib/libpython3.15.so", "")
	tr.file("usr/bin/python3", "")
	t.Setenv("PATH", tr.path("usr/bin"))
	t.Setenv("PYENV_ROOT", tr.root)
	t.Setenv("UV_PYTHON_INSTALL_DIR", tr.path("uv"))
	assert.Equal(t, []string{newest, plain, threaded, ofUV}, pysync.Discover()[:4])
	t.Setenv("VIRTUAL_ENV", tr.venv("venv", "usr", "3.13t"))
	assert.Equal(t, []string{threaded, newest, plain, ofUV}, pysync.Discover()[:4])

	tr.file("made by uv/pyvenv.cfg", "home = "+tr.path("uv/cpython-3.15.0-linux/bin")+"\r\nversion_info = 3.15\r\n")
	t.Setenv("VIRTUAL_ENV", tr.path("made by uv"))
	assert.Equal(t, ofUV, pysync.Discover()[0])
	t.Setenv("VIRTUAL_ENV", tr.path("deleted"))
	assert.Equal(t, newest, pysync.Discover()[0])
}

func TestInitializeWith(t *testing.T) {
	need.EachPython(t, func(t *testing.T, p pythons.Python) {
		tr := newTree(t)
		lib, err := pysync.Open(p.Lib)
		require.NoError(t, err)
		venv, old := tr.venv("venv", "gone", p.Name), tr.venv("old", "gone", "3.12")
		tr.install("home", p)
		for cause, config := range map[string]pysync.Config{
			"has no standard library of Python " + p.Name: {Home: tr.root},
			old + " is for Python 3.12":                   {VirtualEnv: old},
			"is for Python 3.12":                          {Executable: old + "/bin/python"},
			"is not a virtual environment":                {VirtualEnv: tr.root},
			"is not a file":                               {Executable: tr.root},
			"both Executable and VirtualEnv":              {Executable: venv + "/bin/python", VirtualEnv: venv},
			"contains a zero byte":                        {Args: []string{"a\x00b"}},
			"would split it":                              {Home: "a:b"},
		} {
			assert.ErrorContains(t, lib.InitializeWith(config), cause)
		}
		starts := func(config pysync.Config, checks string, args ...any) {
			t.Helper()
			require.NoError(t, lib.InitializeWith(config))
			assert.NoError(t, lib.Run("import sys\n"+fmt.Sprintf(checks, args...)))
			assert.NoError(t, lib.Initialize())
			assert.ErrorIs(t, lib.InitializeWith(pysync.Config{Signals: true}), pysync.ErrBusy)
			require.NoError(t, lib.Finalize())
		}

		t.Chdir(tr.root)
		tr.file("code/mine.py", "")
		starts(pysync.Config{VirtualEnv: "venv", Path: []string{"code"}, Args: []string{"app", "-V", `'"é`, "\xff"}}, `
import installed, mine
assert (sys.prefix, sys.path[0]) == (%q, %q)
assert sys.argv == ["app", "-V", "'\"é", "\udcff"]`, venv, tr.path("code"))

		t.Setenv("VIRTUAL_ENV", venv)
		starts(pysync.Config{Home: "home", Executable: "code/mine.py"},
			"assert (sys.prefix, sys.executable, sys.argv) == (%q, %q, [''])", tr.path("home"), tr.path("code/mine.py"))

		t.Setenv("VIRTUAL_ENV", old)
		assert.ErrorContains(t, lib.Initialize(), old+" is for Python 3.12")
		t.Setenv("PYTHONHOME", tr.root)
		t.Setenv("PYTHONPATH", tr.path("code"))
		starts(pysync.Config{Isolated: true},
			"assert sys.flags.isolated and sys.prefix == %q and not any(%q in p for p in sys.path), "+
				"(sys.prefix, sys.path)", p.Home, tr.root)
	})
}

var localeHost = newHost("locale", func(lib *pysync.Library) error {
	show := func() {
		value := callC(lib, "getenv", uintptr(unsafe.Pointer(cString("LC_CTYPE"))))
		fmt.Printf("[%s] ", dl.String(value))
	}
	err := lib.Initialize()
	show()
	err = errors.Join(err, lib.Run(`
import locale, os, sys
assert sys.getfilesystemencoding() == sys.stdout.encoding == "utf-8"
assert locale.getpreferredencoding().lower() == locale.getencoding().lower() == "utf-8"
print(os.environ.get("LC_CTYPE"), "é", end=" ")`), lib.Finalize())
	show()
	return err
})

// cpython 78770
func TestInitializeLeavesTheLocaleVariablesAlone(t *testing.T) {
	forPythons(t, func(t *testing.T, p pythons.Python) {
		cmd := localeHost.command(t, p)
		cmd.Env = slices.DeleteFunc(cmd.Env, func(entry string) bool {
			return strings.HasPrefix(entry, "LC_") || strings.HasPrefix(entry, "LANG=")
		})
		output, err := cmd.CombinedOutput()
		assert.NoError(t, err)
		assert.Equal(t, "[] None é [] ", string(output))
	})
}
