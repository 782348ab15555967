package conformance

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// scenarios runs each on the subject, and on the reference to show that its claim is true of C.
func (r *run) scenarios(ctx context.Context) (string, bool, error) {
	sides := []*side{r.subject, r.references[0], r.references[1]}
	if r.opts.TrustReference {
		sides = sides[:1]
	}
	ordered := slices.SortedStableFunc(slices.Values(scenarios), func(a, b *scenario) int { return foundationsFirst(a.name, b.name) })
	var details []string
	ran := false
	for i, s := range sides {
		counts := map[Status]int{}
		for j, sc := range ordered {
			if err := ctx.Err(); err != nil {
				return "", false, err
			}
			if !r.chosen(LayerScenarios, sc.name) || !s.traits().Has(sc.since) {
				continue
			}
			r.opts.Progress(LayerScenarios, i*len(ordered)+j, len(sides)*len(ordered))
			r.part([...]string{"", "reference-c/", "reference-go/"}[i]+sc.name, func() (Status, string) {
				result := r.scenario(s, sc)
				r.Scenarios = append(r.Scenarios, result)
				counts[result.Status]++
				return result.Status, result.Detail
			})
		}
		// The counts are the subject's. The reference's are shown only if it failed.
		if i == 0 && len(counts) > 0 || counts[Failed] > 0 {
			detail := fmt.Sprintf("%d passed, %d failed, %d skipped", counts[Passed], counts[Failed], counts[Skipped])
			if counts[Waived] > 0 {
				detail += fmt.Sprintf(", %d waived", counts[Waived])
			}
			details = append(details, detail+" on "+s.Name)
		}
		ran = ran || i == 0 && counts[Passed]+counts[Failed]+counts[Waived] > 0
	}
	return cmp.Or(strings.Join(details, "; "), notChosen), ran, nil
}

func (r *run) scenario(s *side, sc *scenario) Result {
	if r.hung {
		return Result{sc.name, s.Name, Skipped, afterHang}
	}
	r.opts.Starting("scenario " + sc.name + " on " + s.Name)
	result, err := sc.check(s)
	if result.Status != Failed {
		return result
	}
	r.hung = errors.Is(err, errHang)
	waived := true
	for _, it := range r.signsOf(sc, err) {
		f := it.finding()
		f.Side, f.Layer, f.Check, f.Detail = r.nameOf(s), LayerScenarios, sc.name, result.Detail
		waived = r.found(f) && waived
	}
	if waived {
		result.Status = Waived
	}
	return result
}

// signsOf names the ways in which sc has failed.
func (r *run) signsOf(sc *scenario, err error) (signs []sign) {
	var script *scriptError
	var known symptomError
	it := sign{signOf(sc.name).kind, cmp.Or(sc.symptom, wrongResult)}
	switch {
	case errors.As(err, &script):
		for _, d := range r.gravestFirst(script.found) {
			signs = append(signs, d.sign)
		}
		return signs
	case errors.Is(err, errHang):
		it.symptom = hang
	case errors.As(err, &known):
		it.symptom = known.symptom
	}
	return []sign{it}
}

// A scriptError says where a side left a scenario's script.
type scriptError struct {
	found []*divergence
	side  string
}

func (e *scriptError) last() *divergence { return e.found[len(e.found)-1] }

func (e *scriptError) Error() string { return sideBySide(e.last().rows(), "expected", e.side) }

func (e *scriptError) Is(target error) bool { return target == errHang && e.last().hung }
