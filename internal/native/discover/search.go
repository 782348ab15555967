package discover

import (
	"fmt"
	"os"
	"slices"
)

// OldestMinor is the first version of Python 3 that has these locks.
const OldestMinor = 13

// A Search is what there is to choose from when no library is named.
type Search struct {
	Libraries []Library // best first
	Active    Activation
	// Unused says why the first of Libraries is not the active environment's.
	Unused error
	// Refused says that none of them is to be loaded. The environment lacks only a
	// package, and another Python could not import what is installed in it.
	Refused bool
}

// Find looks for libpythons of OldestMinor or later.
func Find() Search {
	s := Search{Active: Active()}
	chosen := os.Getenv(Variable)
	if chosen != "" {
		s.Libraries = []Library{{Path: chosen, Why: "$" + Variable + " names it"}}
	} else {
		s.Libraries = slices.DeleteFunc(Libraries(), func(lib Library) bool { return lib.Minor < OldestMinor })
	}
	if s.Active.Dir == "" {
		return s
	}
	switch env, err := ReadEnv(s.Active.Dir); {
	case err != nil:
		s.Unused = err
	case env.Build.Minor < OldestMinor:
		s.Unused = fmt.Errorf("%v is for Python %v, and these locks came with 3.%d", env, env.Build, OldestMinor)
	case chosen != "":
		if !slices.ContainsFunc(env.libraries(), func(own Library) bool { return sameFile(own.Path, chosen) }) {
			s.Unused = fmt.Errorf("$%s overrides the library of %v", Variable, env)
		}
	case len(env.libraries()) == 0:
		installation := env.Dir
		if i := slices.IndexFunc(env.prefixes, isConda); i >= 0 {
			installation, s.Refused = env.prefixes[i], true
		}
		s.Unused = fmt.Errorf("%v has Python %v without its shared library: %s", env, env.Build, Remedy(installation))
	}
	return s
}
