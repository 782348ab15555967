package loaded

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/discover"
	"github.com/pysync/pysync/internal/native/dl"
)

// Config is pysync.Config.
type Config struct {
	Executable string
	Home       string
	VirtualEnv string
	Args       []string
	Path       []string
	Signals    bool
	Isolated   bool
}

func (c Config) isZero() bool {
	return c.Executable+c.Home+c.VirtualEnv == "" && len(c.Args)+len(c.Path) == 0 && !c.Signals && !c.Isolated
}

// A plan is a Config that has been checked and filled in. Left to itself, Python would
// take the first python3 on PATH for its own program, and go from there to a standard
// library and a virtual environment that may be another Python's.
type plan struct {
	Config
	base string // the installation's own program, or "" if only Python can tell
}

func (o *object) plan(c Config) (p plan, err error) {
	p.Config = c
	if err := p.absolute(); err != nil {
		return p, err
	}
	if p.Home != "" && !o.build.InstalledIn(p.Home) {
		return p, fmt.Errorf("the Home %s has no standard library of Python %v", p.Home, o.build)
	}
	env, err := p.chooseEnv(o.build, o.about.Path)
	if err != nil {
		return p, err
	}
	prefix, found := o.build.Prefix(o.about.Path)
	if env.Conda { // it is an installation too
		prefix, found = env.Dir, true
	}
	home := p.Home
	if home == "" && !p.Isolated {
		home = o.pythonHome()
	}
	if home != "" && (!found || discover.IsFile(o.build.Program(home))) {
		prefix, found = home, true
	}
	if !found {
		if err := discover.LeftOver(o.about.Path, o.build); err != nil {
			return p, fmt.Errorf("%s has no standard library: %w", o.about.Path, err)
		}
	} else {
		p.base = o.build.Program(prefix)
	}
	// On Windows Python looks beside its library by itself.
	if home == "" && found && runtime.GOOS != "windows" && !strings.ContainsRune(prefix, filepath.ListSeparator) {
		p.Home = prefix
	}
	if env.Dir != "" {
		p.Executable = cmp.Or(p.Executable, env.Program())
	}
	// A library that stands alone may be in its build folder, which Python knows by its files.
	p.Executable = cmp.Or(p.Executable, p.base, filepath.Join(prefix, "python"))
	return p, nil
}

// absolute checks p's texts, and makes its paths proof against a change of folder.
func (p *plan) absolute() (err error) {
	p.Path = slices.Clone(p.Path)
	paths := []*string{&p.Executable, &p.Home, &p.VirtualEnv}
	for _, text := range slices.Concat([]string{p.Executable, p.Home, p.VirtualEnv}, p.Args, p.Path) {
		if strings.ContainsRune(text, 0) {
			return fmt.Errorf("%q contains a zero byte", text)
		}
	}
	for i := range p.Path {
		paths = append(paths, &p.Path[i])
	}
	for _, path := range paths {
		if *path == "" {
			continue
		}
		*path, err = filepath.Abs(*path)
		if err != nil {
			return err
		}
	}
	if strings.ContainsRune(p.Home, filepath.ListSeparator) {
		return fmt.Errorf("the Home %s contains %q, where Python would split it", p.Home, filepath.ListSeparator)
	}
	return nil
}

// chooseEnv returns the environment to start in, which is the zero Env for none.
func (p *plan) chooseEnv(build discover.Build, library string) (discover.Env, error) {
	var active discover.Activation
	var dir string
	switch {
	case p.Executable != "" && p.VirtualEnv != "":
		return discover.Env{}, errors.New("both Executable and VirtualEnv are set, and each would choose the program")
	case p.Executable != "" && !discover.IsFile(p.Executable):
		return discover.Env{}, fmt.Errorf("the Executable %s is not a file", p.Executable)
	case p.Executable != "":
		dir = discover.EnvOf(p.Executable)
	case p.VirtualEnv != "":
		dir = p.VirtualEnv
	case !p.Isolated:
		active = discover.Active()
		dir = active.Dir
	}
	if dir == "" {
		return discover.Env{}, nil
	}
	env, err := discover.ReadEnv(dir)
	if err == nil {
		err = env.Fits(build, library)
	}
	if err != nil && active.Dir != "" {
		const waysOut = "Deactivate it, or make it with Python %v, or set Config.VirtualEnv to another, " +
			"or set Config.Isolated to start without any"
		err = fmt.Errorf("%w. It is active: %s. "+waysOut, err, active.Why, build)
	}
	return env, err
}

// getenv returns a variable as Python will see it, which is in C's environment.
func (o *object) getenv(name string) string {
	if o.api.Symbol("getenv") == 0 {
		return os.Getenv(name)
	}
	return dl.String(o.api.Call("getenv", uintptr(capi.CString(name))))
}

// pythonHome returns the prefix in PYTHONHOME.
func (o *object) pythonHome() string {
	home, _, _ := strings.Cut(o.getenv("PYTHONHOME"), string(filepath.ListSeparator))
	if home == "" {
		return ""
	}
	abs, _ := filepath.Abs(home)
	return abs
}
