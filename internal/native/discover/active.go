package discover

import (
	"os"
	"path/filepath"
	"slices"
)

// An Activation is the environment that the user's shell has made active. The zero
// value means that there is none.
type Activation struct {
	Dir string
	Why string // such as "$CONDA_PREFIX names it"
}

// Active returns the environment in $VIRTUAL_ENV, or else in $CONDA_PREFIX, or else
// the one whose Python is first on PATH. Activating one environment does not unset the
// variable of another kind, so of two that are on PATH, the earlier wins.
func Active() (active Activation) {
	var candidates []Activation
	venv, conda := os.Getenv("VIRTUAL_ENV"), os.Getenv("CONDA_PREFIX")
	if venv != "" {
		candidates = append(candidates, Activation{venv, "$VIRTUAL_ENV names it"})
	}
	// One without a Python holds other tools, and may be stacked on one that has it.
	_, err := ReadEnv(conda)
	if conda != "" && err == nil {
		candidates = append(candidates, Activation{conda, "$CONDA_PREFIX names it"})
	}
	// $VIRTUAL_ENV gives way only to an activation, which leaves a $CONDA_PREFIX.
	onPath := EnvOf(pythonToRun())
	if onPath != "" && (venv == "" || conda != "") {
		candidates = append(candidates, Activation{onPath, "its Python is first on PATH"})
	}
	for _, c := range candidates {
		place := placeOnPath(c.Dir)
		if active.Dir == "" || place >= 0 && place < placeOnPath(active.Dir) {
			active = c
		}
	}
	return active
}

// placeOnPath returns the index of an environment's programs in PATH, or -1.
func placeOnPath(dir string) int {
	return slices.IndexFunc(pathFolders(), func(bin string) bool {
		return sameFile(bin, dir) || sameFile(filepath.Dir(filepath.Clean(bin)), dir)
	})
}

// pythonToRun returns the program that the command python would run, or "".
func pythonToRun() string {
	pyenv := findPyenv()
	if pyenv.runsPython && len(pyenv.chosen) > 0 {
		return filepath.Join(pyenv.chosen[0], "bin", "python")
	}
	return firstPython()
}

func firstPython() string {
	for _, bin := range pathFolders() {
		for _, name := range []string{"python3", "python", "python.exe"} {
			program := filepath.Join(bin, name)
			if IsFile(program) {
				return program
			}
		}
	}
	return ""
}
