package conformance

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/cbuild"
)

// DefaultPrograms is the usual number of random programs.
const DefaultPrograms = 1000

const (
	// maxStrandings is how many programs may leave threads asleep in one kind of lock.
	// Each uses up buckets, so later programs with that kind are not compared.
	maxStrandings = 3
	// maxSeedsListed is how many programs of one sign are listed in a finding.
	maxSeedsListed = 3
)

// A comparison is the layer of random programs, under way.
type comparison struct {
	*run
	differ, waived, passedOver int
	listed                     map[sign]int
	stranded                   map[string]int // by kind of lock
}

// programs runs even seeds against C's entry points, and odd ones against the wrappers.
func (r *run) programs(ctx context.Context) (string, bool, error) {
	if !r.chosen(LayerPrograms, "") {
		return notChosen, false, nil
	}
	c := comparison{run: r, listed: map[sign]int{}, stranded: map[string]int{}}
	done := 0
	for ; done < r.opts.Programs && !r.hung; done++ {
		if err := ctx.Err(); err != nil {
			return "", false, err
		}
		r.opts.Progress(LayerPrograms, done, r.opts.Programs)
		if err := c.compare(r.Seed + uint64(done)); errors.Is(err, errNoBuckets) && !r.Agree() {
			break // the failures that used them up are the finding
		} else if err != nil {
			return "", false, fmt.Errorf("conformance: %w", err)
		}
	}
	detail := fmt.Sprintf("%d agreed (%d steps, seeds from %d)", r.Programs, r.Steps, r.Seed)
	for _, part := range []struct {
		n    int
		what string
	}{{c.differ, "differed"}, {c.waived, "differed only as waived"}, {c.passedOver + r.opts.Programs - done, "not run after a finding"}} {
		if part.n > 0 {
			detail += fmt.Sprintf(", %d %s", part.n, part.what)
		}
	}
	return detail, done > 0, nil
}

func (c *comparison) compare(seed uint64) error {
	ref := c.references[seed%2]
	c.opts.Starting(fmt.Sprintf("the program with seed %d on %s", seed, ref.Name))
	p, err := generate(ref, c.common, seed)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(p.entries, func(e entry) bool { return c.stranded[e.kind()] >= maxStrandings }) {
		c.passedOver++
		c.hung = p.hung
		return nil
	}
	c.opts.Starting(fmt.Sprintf("the program with seed %d on %s", seed, c.subject.Name))
	strandings := c.subject.strandings + ref.strandings
	found, err := replay(c.subject, p)
	if err != nil {
		return err
	}
	if len(found) == 0 {
		c.Programs++
		c.Steps += len(p.entries)
		return nil
	}
	if last := found[len(found)-1]; c.subject.strandings+ref.strandings > strandings || last.mirrored.symptom == lostWakeUp {
		c.stranded[last.kind]++
	}
	waived := true
	for _, d := range c.gravestFirst(found) {
		waived = c.report(ref, seed, d) && waived
	}
	if waived {
		c.waived++
	} else {
		c.differ++
	}
	return nil
}

// report adds d to the findings, and says whether it is waived.
func (c *comparison) report(ref *side, seed uint64, d *divergence) (waived bool) {
	f := d.finding()
	if f.Side = c.subject.Name; c.blamesReference() {
		f = d.mirrored.finding()
		f.Side = c.Reference
	}
	f.Layer, f.Check = LayerPrograms, fmt.Sprint("seed ", seed)
	cause, waived := c.causeOf(&f)
	if !waived && (cause == nil || c.Difference == nil) {
		d = shrink(ref, c.subject, d)
	}
	difference := &Difference{seed, ref.Name, c.subject.Name, d.rows()}
	if !waived && c.Difference == nil {
		c.Difference = difference
	}
	if c.listed[d.sign]++; c.listed[d.sign] <= maxSeedsListed {
		f.Detail = "the program differs:\n" + sideBySide(difference.Rows, ref.Name, c.subject.Name) + d.asFile()
		c.found(f)
	}
	c.hung = c.hung || d.hung
	return waived
}

// blamesReference reports whether a difference is more likely the reference's fault:
// it has failed by itself, or has been changed.
func (r *run) blamesReference() bool {
	fails := func(side string) bool {
		return slices.ContainsFunc(r.Findings, func(f Finding) bool { return f.Side == side && f.Rank != RankInformation })
	}
	return !fails(r.subject.Name) && (r.referenceIsChanged() || fails(r.Reference))
}

// referenceIsChanged reports whether the run sets somebody's own C beside our twin.
func (r *run) referenceIsChanged() bool {
	return r.subject.Name == Twin().Name && strings.Contains(r.Release, cbuild.Unpinned)
}

// gravestFirst orders the divergences of one replay. If it ended in a broken promise,
// the new wrong words of that kind of lock before it were its first signs.
func (r *run) gravestFirst(found []*divergence) []*divergence {
	last := found[len(found)-1]
	if last.finding().Rank != RankPromise {
		return found
	}
	for _, d := range found[:len(found)-1] {
		known := slices.ContainsFunc(r.Findings, func(f Finding) bool { return f.Name == d.name() })
		if d.kind == last.kind && d.symptom != moreWaiters && !known && r.echoes[d.sign] == (sign{}) {
			r.echoes[d.sign] = last.sign
		}
	}
	return append([]*divergence{last}, found[:len(found)-1]...)
}
