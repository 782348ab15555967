package conformance

import "github.com/pysync/pysync/internal/core/version"

// traits returns how the side's version differs from 3.13. newRun has refused a
// port whose Follows does not parse.
func (p *Port) traits() version.Traits {
	traits, _ := version.Parse(p.Follows)
	return traits
}

// shared returns what a random program may use on both sides. Where their versions
// differ in which sections they skip, each is held only to its own scenarios.
func shared(a, b *side) features {
	if (a.traits()^b.traits())&version.Skips != 0 {
		return a.features & b.features &^ hasReentry
	}
	return a.features & b.features
}

// forSide returns sc as it is in the version that s follows.
func (sc *scenario) forSide(s *side) *scenario {
	if sc.byVersion == nil {
		return sc
	}
	variant := sc.byVersion(s.traits())
	variant.name, variant.claim = sc.name, "in CPython "+s.traits().String()+", "+variant.claim
	return &variant
}

// lacking is what a scenario's function returns if the port has no such call.
type lacking string

func (l lacking) Error() string { return "lacks " + string(l) }
