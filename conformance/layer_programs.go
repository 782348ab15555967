package conformance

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

// A comparison is the layer of random programs, under way.
type comparison struct {
	*suite
	differ, waived, passedOver int
	listed                     map[verdict.Name]int
	stranded                   map[verdict.Lock]int // by kind of lock
}

// programs runs even seeds against C's entry points, and odd ones against the wrappers.
func (r *suite) programs(ctx context.Context) (string, bool, error) {
	if !r.chosen(LayerPrograms, "") {
		return notChosen, false, nil
	}
	c := comparison{suite: r, listed: map[verdict.Name]int{}, stranded: map[verdict.Lock]int{}}
	done := 0
	for ; done < r.opts.Programs && !r.hung && ctx.Err() == nil; done++ {
		r.opts.Progress(LayerPrograms, done, r.opts.Programs)
		err := c.compare(r.opts.Seed + uint64(done))
		if errors.Is(err, port.ErrNoBuckets) && r.Fails() {
			break // the failures that used them up are the finding
		} else if err != nil {
			return "", false, err
		}
	}
	left := c.passedOver + r.opts.Programs - done
	detail := fmt.Sprintf("%d agreed (%d calls, seeds from %d)", r.report.Programs, r.report.Steps, r.opts.Seed) +
		counted(c.differ, "differed") + counted(c.waived, "differed only as waived") +
		counted(left, "not run after a finding")
	return detail, left == 0 || r.waived, ctx.Err()
}

func (c *comparison) compare(seed uint64) error {
	ref := [...]*port.Side{c.reference.C, c.reference.Go}[seed%2]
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
	c.opts.Starting(fmt.Sprintf("the program with seed %d on %s", seed, c.subject.Name))
	strandings := c.subject.Strandings + ref.Strandings
	found, err := p.Replay(c.subject, &c.Verdict)
	if err != nil {
		return err
	}
	if len(found) == 0 {
		c.report.Programs++
		c.report.Steps += p.Len()
		return nil
	}
	last := found[len(found)-1]
	if c.subject.Strandings+ref.Strandings > strandings || last.Mirrored.Symptom == verdict.LostWakeUp {
		c.stranded[last.Lock]++
	}
	waived := true
	for _, d := range script.GravestFirst(found, &c.Verdict) {
		waived = c.note(ref, seed, d) && waived
	}
	if waived {
		c.waived++
	} else {
		c.differ++
	}
	return nil
}

// note adds d to the findings, and says whether it is waived.
func (c *comparison) note(ref *port.Side, seed uint64, d *script.Divergence) (waived bool) {
	f := verdict.Finding{Name: d.Name, Side: c.subject.Name, Layer: LayerPrograms, Check: fmt.Sprint("seed ", seed)}
	if c.blamesReference() {
		f.Name, f.Side = d.Mirrored, c.reference.Name
	}
	cause, waived := c.CauseOf(f)
	if !waived && (cause == nil || c.report.Difference == nil) {
		d = d.Shrink(ref, c.subject, &c.Verdict)
	}
	if !waived && c.report.Difference == nil {
		first := &Difference{Seed: seed, Reference: ref.Name, Subject: c.subject.Name}
		for _, row := range d.Rows() {
			first.Rows = append(first.Rows, Row(row))
		}
		c.report.Difference = first
	}
	c.listed[d.Name]++
	if c.listed[d.Name] <= maxSeedsListed {
		f.Detail = "the program differs:\n" + script.SideBySide(d.Rows(), ref.Name, c.subject.Name)
		file := d.File()
		if file != "" {
			f.Detail += "\nTo see all that these calls can do on C, give this to \"pysync explore FILE\":\n" +
				indent(file)
		}
		c.found(f)
	}
	c.hung = c.hung || d.Hung
	return waived
}

// blamesReference reports whether a difference is more likely the reference's fault:
// it has failed by itself, or has been changed.
func (r *suite) blamesReference() bool {
	fails := func(side string) bool {
		return slices.ContainsFunc(r.Findings, func(f verdict.Finding) bool {
			return f.Side == side && f.Rank() != verdict.Information
		})
	}
	return !fails(r.subject.Name) && (r.referenceIsChanged() || fails(r.reference.Name))
}
