package discover

import (
	"fmt"
	"os"
	"slices"
)

// OldestMinor is the first version of Python 3 that has these locks.
const OldestMinor = 13

func (lib Library) hasLocks() bool { return lib.Minor >= OldestMinor }

// A Search is what there is to choose from when no library is named.
type Search struct {
	Libraries []Library // best first
	Active    Activation
	// Unused says why the first of Libraries is not the active environment's.
	Unused error
	// Refused says that none of them is to be loaded, for the user has chosen another Python.
	// Unused then gives the ways out.
	Refused bool
}

// Find looks for libpythons of OldestMinor or later.
func Find() Search {
	s := Search{Active: Active()}
	chosen := os.Getenv(Variable)
	if chosen != "" {
		s.Libraries = []Library{{Path: chosen, Why: "$" + Variable + " names it"}}
	} else {
		s.Libraries = slices.DeleteFunc(Libraries(), func(lib Library) bool { return !lib.hasLocks() })
	}
	if s.Active.Dir == "" {
		if chosen == "" {
			s.Active, s.Unused = findPyenv().unmetChoice()
			s.Refused = s.Unused != nil
		}
		return s
	}
	env, err := ReadEnv(s.Active.Dir)
	switch {
	case err != nil:
		s.Unused = err
	case env.Build.Minor < OldestMinor:
		s.Unused = fmt.Errorf("%v is for Python %v, and these locks came with 3.%d", env, env.Build, OldestMinor)
	case chosen != "":
		if !slices.ContainsFunc(env.libraries(), func(own Library) bool { return sameFile(own.Path, chosen) }) {
			s.Unused = fmt.Errorf("$%s overrides the library of %v", Variable, env)
		}
	case len(env.libraries()) == 0:
		installation, wayOut := env.Dir, ""
		conda := slices.IndexFunc(env.prefixes, isConda)
		if conda >= 0 { // it lacks only a package, and another Python could not import what is installed in it
			installation, wayOut, s.Refused = env.prefixes[conda], "; or deactivate it", true
		}
		const format = "%v has Python %v without its shared library: %s%s"
		s.Unused = fmt.Errorf(format, env, env.Build, Remedy(installation), wayOut)
		// Another installation of the same version can run a virtual environment.
		fits := func(lib Library) bool { return lib.Build == env.Build }
		best := slices.IndexFunc(s.Libraries, fits)
		if best > 0 {
			s.Libraries[0], s.Libraries[best] = s.Libraries[best], s.Libraries[0]
		}
	}
	return s
}
