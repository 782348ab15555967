package suite

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/check/threads/script"
)

const (
	// maxStrandings is how many programs may leave threads asleep in one kind of lock.
	// Each uses up buckets, so later programs with that kind are not compared.
	maxStrandings = 3
	// maxSeedsListed is how many programs of one name are listed in a finding.
	maxSeedsListed = 3
)

// A Difference is a random program on whose last step the two sides disagree.
type Difference struct {
	Seed               uint64
	Reference, Subject string
	Rows               []script.Row
}

// A comparison is the layer of random programs, under way.
type comparison struct {
	*Run
	differ, waived, passedOver int
	listed                     map[verdict.Name]int
	stranded                   map[verdict.Lock]int // by kind of lock
}

// programs runs even seeds against C's entry points, and odd ones against the wrappers.
func (r *Run) programs(ctx context.Context) (string, bool, error) {
	if !r.chosen(layerPrograms, "") {
		return notChosen, false, nil
	}
	c := comparison{Run: r, listed: map[verdict.Name]int{}, stranded: map[verdict.Lock]int{}}
	done := 0
	for ; done < r.opts.Programs && !r.hung; done++ {
		if err := ctx.Err(); err != nil {
			return "", false, err
		}
		r.opts.Progress(layerPrograms, done, r.opts.Programs)
		if err := c.compare(r.opts.Seed + uint64(done)); errors.Is(err, port.ErrNoBuckets) && r.Fails() {
			break // the failures that used them up are the finding
		} else if err != nil {
			return "", false, err
		}
	}
	detail := fmt.Sprintf("%d agreed (%d steps, seeds from %d)", r.Programs, r.Steps, r.opts.Seed)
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
	ref := [...]*port.Side{c.Reference.C, c.Reference.Go}[seed%2]
	c.opts.Starting(fmt.Sprintf("the program with seed %d on %s", seed, ref.Name))
	p, err := script.Generate(ref, c.common, seed)
	if err != nil {
		return err
	}
	for lock, times := range c.stranded {
		if times >= maxStrandings && p.Uses(lock) {
			c.passedOver++
			c.hung = p.Hung
			return nil
		}
	}
	c.opts.Starting(fmt.Sprintf("the program with seed %d on %s", seed, c.Subject.Name))
	strandings := c.Subject.Strandings + ref.Strandings
	found, err := p.Replay(c.Subject, &c.Verdict)
	if err != nil {
		return err
	}
	if len(found) == 0 {
		c.Programs++
		c.Steps += p.Steps()
		return nil
	}
	if last := found[len(found)-1]; c.Subject.Strandings+ref.Strandings > strandings || last.Mirrored.Symptom == verdict.LostWakeUp {
		c.stranded[last.Lock]++
	}
	waived := true
	for _, d := range script.GravestFirst(found, &c.Verdict) {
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
func (c *comparison) report(ref *port.Side, seed uint64, d *script.Divergence) (waived bool) {
	f := verdict.Finding{Name: d.Name, Side: c.Subject.Name, Layer: layerPrograms, Check: fmt.Sprint("seed ", seed)}
	if c.blamesReference() {
		f.Name, f.Side = d.Mirrored, c.Reference.Name
	}
	cause, waived := c.CauseOf(f)
	if !waived && (cause == nil || c.Difference == nil) {
		d = d.Shrink(ref, c.Subject, &c.Verdict)
	}
	if !waived && c.Difference == nil {
		c.Difference = &Difference{seed, ref.Name, c.Subject.Name, d.Rows()}
	}
	if c.listed[d.Name]++; c.listed[d.Name] <= maxSeedsListed {
		f.Detail = "the program differs:\n" + script.SideBySide(d.Rows(), ref.Name, c.Subject.Name)
		if file := d.File(); file != "" {
			f.Detail += "\nTo see all that these calls can do on C, give this to \"pysync explore FILE\":\n" + indent(file)
		}
		c.found(f)
	}
	c.hung = c.hung || d.Hung
	return waived
}

// blamesReference reports whether a difference is more likely the reference's fault:
// it has failed by itself, or has been changed.
func (r *Run) blamesReference() bool {
	fails := func(side string) bool {
		return slices.ContainsFunc(r.Findings, func(f verdict.Finding) bool { return f.Side == side && f.Rank() != verdict.Information })
	}
	return !fails(r.Subject.Name) && (r.referenceIsChanged() || fails(r.Reference.Name))
}
