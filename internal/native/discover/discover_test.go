//go:build unix

package discover

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// lay makes empty files in a new folder, and hides the machine's own Pythons.
func lay(t *testing.T, files ...string) string {
	root, err := filepath.EvalSymlinks(t.TempDir())
	require.NoError(t, err)
	root = filepath.Join(root, "my [envs]")
	for _, file := range files {
		name, text, _ := strings.Cut(file, "=")
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(root, name)), 0o700))
		require.NoError(t,
			os.WriteFile(filepath.Join(root, name), []byte(strings.ReplaceAll(text, "@", root+"/")), 0o600))
	}
	for _, name := range []string{
		Variable, "VIRTUAL_ENV", "CONDA_PREFIX", "PATH", "LD_LIBRARY_PATH", "PYENV_VERSION", "PYENV_DIR",
	} {
		t.Setenv(name, "")
	}
	t.Setenv("PYENV_ROOT", root)
	t.Setenv("UV_PYTHON_INSTALL_DIR", root+"/none")
	return root + "/"
}

func condaEnv(dir, build, record string, libraries ...string) []string {
	files := []string{
		dir + "/bin/python", dir + "/lib/python" + build + "/os.py", dir + "/conda-meta/" + record + ".json",
	}
	for _, lib := range libraries {
		files = append(files, dir+"/lib/libpython"+lib+".so")
	}
	return files
}

func layEnvironments(t *testing.T) string {
	files := []string{
		"tools/conda-meta/python-dateutil-2.9.0-0.json", "tools/bin/go",
		"usr/bin/python3", "usr/lib/libpython3.15.so", "usr/lib/python3.15/os.py",
		"venv/bin/python", "venv/pyvenv.cfg=home = @new/bin\nversion = 3.14.5",
		"venv/lib/python3.14t/site-packages/a.py",
		"venv of bare/bin/python", "venv of bare/pyvenv.cfg=home = @bare/bin\nversion = 3.14.8",
		"new/lib/python3.14/site-packages/left.py", "a/lib/python3.1/os.py",
	}
	for _, env := range [][]string{
		condaEnv("a", "3.13", "python-3.13.5-h1_102_cp313", "3.13"),
		condaEnv("clone", "3.13", "python-3.13.5-h1_102_cp313", "3.13"),
		condaEnv("unrecorded", "3.13", "history", "3.13", "3.14"),
		condaEnv("new", "3.14t", "python-3.14.5-h2_0_cp314t", "3.14", "3.14t"),
		condaEnv("bare", "3.14", "python-3.14.8-h3_100_cp314"),
		condaEnv("old", "3.12", "python-3.12.1-h4_0_cpython", "3.12"),
	} {
		files = append(files, env...)
	}
	return lay(t, files...)
}

func TestTheActiveEnvironmentWinsOrSaysWhyNot(t *testing.T) {
	root := layEnvironments(t)
	const other = "usr/lib/libpython3.15.so"
	for name, c := range map[string]struct {
		venv, conda, path     string
		active, first, unused string
		refused               bool
	}{
		"activated":     {conda: "a", path: "a,usr", active: "a", first: "a/lib/libpython3.13.so"},
		"only named":    {conda: "a", path: "usr", active: "a", first: "a/lib/libpython3.13.so"},
		"only on PATH":  {path: "a,usr", active: "a", first: "a/lib/libpython3.13.so"},
		"later on PATH": {path: "usr,a", first: other},
		"stacked":       {conda: "a", path: "a,new,usr", active: "a", first: "a/lib/libpython3.13.so"},
		"tools stacked on a Python": {
			conda: "tools", path: "tools,a,usr", active: "a", first: "a/lib/libpython3.13.so",
		},
		"only tools": {conda: "tools", path: "tools,usr", first: other},
		"deleted":    {conda: "gone", path: "gone,usr", first: other},
		"a venv after conda": {
			venv: "venv", conda: "a", path: "venv,a", active: "venv", first: "new/lib/libpython3.14t.so",
		},
		"conda after a venv": {
			venv: "venv", conda: "a", path: "a,venv", active: "a", first: "a/lib/libpython3.13.so",
		},
		"a venv named by hand": {
			venv: "venv", conda: "a", path: "a", active: "venv", first: "new/lib/libpython3.14t.so",
		},
		"a left-over library": {conda: "new", path: "new,usr", active: "new", first: "new/lib/libpython3.14t.so"},
		"a newer left-over library": {
			conda: "unrecorded", active: "unrecorded", first: "unrecorded/lib/libpython3.13.so",
		},
		"too old": {
			conda: "old", path: "old,usr", active: "old", first: other, unused: "is for Python 3.12",
		},
		"no library": {
			conda: "bare", path: "bare,usr", active: "bare", first: other,
			unused: `package "libpython" into ` + root + "bare", refused: true,
		},
		"a venv with no library": {
			venv: "venv of bare", path: "usr", active: "venv of bare", first: other, unused: "into " + root + "bare",
			refused: true,
		},
	} {
		t.Run(name, func(t *testing.T) {
			in := func(dir string) string {
				if dir == "" {
					return ""
				}
				return root + dir
			}
			t.Setenv("VIRTUAL_ENV", in(c.venv))
			t.Setenv("CONDA_PREFIX", in(c.conda))
			t.Setenv("PATH", root+strings.ReplaceAll(c.path, ",", "/bin:"+root)+"/bin")
			s := Find()
			assert.Equal(t, in(c.active), s.Active.Dir)
			assert.Equal(t, in(c.first), s.Libraries[0].Path)
			assert.Equal(t, c.refused, s.Refused)
			if c.unused == "" {
				assert.NoError(t, s.Unused)
			} else {
				assert.ErrorContains(t, s.Unused, c.unused)
			}
		})
	}
}

func TestALibraryWithItsStandardLibraryComesFirst(t *testing.T) {
	root := lay(t, "usr/bin/python3", "usr/lib/libpython3.15.so", "usr/lib/libpython3.14.so",
		"usr/lib/libpython3.14t.so", "usr/lib/python3.14t/os.py")
	t.Setenv("PATH", root+"usr/bin")
	assert.Equal(t, root+"usr/lib/libpython3.14t.so", Find().Libraries[0].Path)
}

func TestTheVariableOverridesAnEnvironmentWithoutALibrary(t *testing.T) {
	root := layEnvironments(t)
	t.Setenv("CONDA_PREFIX", root+"bare")
	t.Setenv(Variable, "mine.so")
	s := Find()
	assert.False(t, s.Refused)
	assert.Len(t, s.Libraries, 1)
	assert.ErrorContains(t, s.Unused, "overrides")
}

func TestACondaEnvironmentFitsOnlyItsOwnBuild(t *testing.T) {
	root := layEnvironments(t)
	env, err := ReadEnv(root + "a")
	require.NoError(t, err)
	assert.NoError(t, env.Fits(Build{Minor: 13}, root+"a/lib/libpython3.13.so"))
	assert.NoError(t, env.Fits(Build{Minor: 13}, root+"clone/lib/libpython3.13.so"))
	assert.ErrorContains(t, env.Fits(Build{Minor: 13}, root+"unrecorded/lib/libpython3.13.so"),
		"its own is "+root+"a/lib/")
	assert.ErrorContains(t, LeftOver(root+"new/lib/libpython3.14.so", Build{Minor: 14}), "is for Python 3.14t")
	_, err = ReadEnv(root + "tools")
	assert.ErrorContains(t, err, "has no Python")
}

func TestAnotherInstallationOfTheSameVersionRunsAVirtualEnvironment(t *testing.T) {
	root := lay(t, "usr/bin/python3", "usr/lib/libpython3.15.so", "usr/lib/libpython3.13.so",
		"venv/pyvenv.cfg=home = @static/bin\nversion = 3.13.1")
	t.Setenv("PATH", root+"usr/bin")
	t.Setenv("VIRTUAL_ENV", root+"venv")
	assert.Equal(t, root+"usr/lib/libpython3.13.so", Find().Libraries[0].Path)
}

func TestPyenvsChoiceIsFollowed(t *testing.T) {
	files := []string{
		"shims/python", "usr/bin/python3", "usr/lib/libpython3.15.so", "project/deep/main.go", "elsewhere/main.go",
		"versions/tools/bin/python", "versions/tools/pyvenv.cfg=home = @versions/3.13.2/bin\nversion = 3.13.2",
		"versions/3.14.9/bin/python", // built without a shared library
	}
	for version, build := range map[string]string{
		"3.11.7": "3.11", "3.13.2": "3.13", "3.13.10": "3.13", "3.13.11t": "3.13t", "3.13.12rc1": "3.13",
		"3.13-dev": "3.13", "3.14.1t": "3.14t",
	} {
		files = append(files, "versions/"+version+"/lib/libpython"+build+".so")
	}
	for name, c := range map[string]struct {
		variable, local, global, path string
		first, refusal                string
	}{
		"the variable": {variable: "3.13.2", local: "3.14t", global: "3.14t", first: "versions/3.13.2"},
		"a file further up": {
			local: "# ours\r\n\r\n  3.13.2 please\r\n", global: "3.14t", first: "versions/3.13.2",
		},
		"the global version":      {global: "3.13.2\n", first: "versions/3.13.2"},
		"the latest release":      {variable: "3.13", first: "versions/3.13.10"},
		"free-threaded":           {variable: "python-3.13t", first: "versions/3.13.11t"},
		"the first that has one":  {variable: "3.12:3.11:3.13.2:3.14t", first: "versions/3.13.2"},
		"the system's":            {variable: "system:3.13", first: "usr"},
		"no choice":               {first: "usr"},
		"an old global version":   {global: "3.11.7", first: "usr"},
		"another Python is first": {variable: "3.13", path: "usr/bin:shims", first: "usr"},
		"no shims":                {variable: "3.13", path: "elsewhere", first: "versions/3.13.10"},
		"a virtual environment":   {local: "tools", first: "versions/3.13.2"},
		"too old":                 {local: "3.11", refusal: ".python-version chooses Python 3.11, of which"},
		"no shared library":       {variable: "3.14", refusal: "$PYENV_VERSION chooses Python 3.14, of which"},
		"not installed":           {variable: "3.1", refusal: "pyenv shell"},
		"outside pyenv":           {local: "../usr", refusal: "chooses Python ../usr"},
	} {
		t.Run(name, func(t *testing.T) {
			all := append(slices.Clone(files), "version="+c.global)
			if c.local != "" {
				all = append(all, "project/.python-version="+c.local)
			}
			root := lay(t, all...)
			t.Chdir(root + "project/deep")
			t.Setenv("PYENV_VERSION", c.variable)
			t.Setenv("PATH", root+strings.ReplaceAll(cmp.Or(c.path, "shims:usr/bin"), ":", ":"+root))
			s := Find()
			assert.Equal(t, c.refusal != "", s.Refused)
			if c.refusal != "" {
				assert.ErrorContains(t, s.Unused, c.refusal)
				return
			}
			assert.Equal(t, root+c.first+"/lib", filepath.Dir(s.Libraries[0].Path))
		})
	}
}
