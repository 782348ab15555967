package main

import (
	"fmt"
	"maps"
	"slices"
)

// A verdict is how a mutant is counted.
type verdict string

const (
	caught        verdict = "caught"
	equivalent    verdict = "argued equivalent or harmless"
	missed        verdict = "missed, as this check may"
	survived      verdict = "SURVIVED"
	wronglyListed verdict = "LISTED AS EQUIVALENT, BUT CAUGHT"
	invalid       verdict = "do not compile"
)

// A tally adds up a family's outcomes.
type tally struct {
	verdicts map[verdict]int
	// byLayer is how many each layer caught, and alone how many of those no other did.
	byLayer, alone map[string]int
}

func (t *tally) add(v verdict, o outcome) {
	t.verdicts[v]++
	var catchers []string
	for layer, caught := range o.layers {
		t.byLayer[layer] += 0 // it is listed even if it catches nothing
		if caught {
			t.byLayer[layer]++
			catchers = append(catchers, layer)
		}
	}
	if len(catchers) == 1 {
		t.alone[catchers[0]]++
	}
}

func (t *tally) String() string {
	text := fmt.Sprint(t.verdicts[caught], " ", caught)
	for _, v := range []verdict{equivalent, missed, survived, wronglyListed, invalid} {
		if t.verdicts[v] > 0 {
			text += fmt.Sprintf("; %d %s", t.verdicts[v], v)
		}
	}
	for _, layer := range slices.Sorted(maps.Keys(t.byLayer)) {
		text += fmt.Sprintf("\n    %-10s %d caught, %d of them by no other layer", layer, t.byLayer[layer],
			t.alone[layer])
	}
	return text
}

// complaints says why the family fails, if it does. Mutants that the user has picked
// may all be equivalent, or out of a layer's reach.
func (t *tally) complaints(picked bool) (all []string) {
	if t.verdicts[survived]+t.verdicts[wronglyListed] > 0 {
		all = append(all, "add a check that tells each survivor from the original, or mend survivors.txt")
	}
	if t.verdicts[caught] == 0 && (!picked || t.verdicts[equivalent] == 0) {
		all = append(all, "the family catches nothing")
	}
	for layer, n := range t.byLayer {
		if n == 0 && !picked {
			all = append(all, "the layer "+layer+" catches nothing")
		}
	}
	return all
}
