package script

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// A Divergence is a recording up to a call at which a side newly saw something else.
type Divergence struct {
	Recording
	saw []observation // by call
	verdict.Name
	// Mirrored is the name if it is the recording that is wrong.
	Mirrored verdict.Name
}

// Replay runs r on a side, and returns where that differs from r. It goes on until a promise
// is broken, since a wrong word or order is often just the first sign of something worse.
func (r Recording) Replay(s *port.Side, v *verdict.Verdict) ([]*Divergence, error) {
	x, err := newExecution(s, r.attached)
	if err != nil {
		return nil, err
	}
	defer x.close()
	p := replay{execution: x, verdict: v, taken: Recording{attached: r.attached, Hung: r.Hung}}
	for _, e := range r.entries {
		switch {
		case p.over:
		case !p.diverged:
			p.compare(e)
		case x.allows(&e.call):
			p.judge(e.call)
		}
	}
	if p.diverged {
		x.unwind(p.judge)
	}
	return p.found, nil
}

type replay struct {
	*execution
	verdict   *verdict.Verdict
	taken     Recording
	saw       []observation
	want, got view
	found     []*Divergence

	diverged bool // other calls have returned than on the reference
	over     bool
}

func (p *replay) add(it, mirrored verdict.Name) {
	if p.verdict.Judges(it) && !slices.ContainsFunc(p.found, func(d *Divergence) bool { return d.Name == it }) {
		p.taken.Hung = p.taken.Hung || p.hung
		p.found = append(p.found, &Divergence{p.taken, p.saw, it, mirrored})
	}
}

// compare makes a call, and holds the side to what the reference showed after it.
func (p *replay) compare(e entry) {
	seen := p.do(e.call)
	p.taken.entries, p.saw = append(p.taken.entries, e), append(p.saw, seen)
	want, got, wantBefore, gotBefore := &p.want, &p.got, p.want.words, p.got.words
	want.see(e.call, e.seen)
	got.see(e.call, seen)
	if !want.sameCalls(&seen) {
		it := want.nameCalls(e.call, got)
		if p.judges(e.call) && seen.hang == nil && seen.complaint == "" {
			it.Symptom = cmp.Or(p.broken, p.harmless(e.call, seen))
			p.diverged = p.broken == ""
			p.promisesOnly = p.promisesOnly || p.diverged
		}
		p.add(it, got.nameCalls(e.call, want))
		if it.Symptom != verdict.MoreWaiters {
			p.over = !p.diverged
			return
		}
	}
	for _, d := range layout.Decls {
		o := d.Object
		if want.words[o] == got.words[o] || wantBefore[o] != gotBefore[o] || p.promisesOnly {
			continue
		}
		it := want.nameWord(o, got)
		p.add(it, got.nameWord(o, want))
		// If the lock is not as held as it should be, the next call may spin or abort.
		risky := it.Lock == verdict.SeqLock || p.side.IsLibrary() && it.Lock != verdict.Section
		p.over = risky && (want.words[o]^got.words[o])&locked != 0 && !p.verdict.Waives(it)
		if p.over {
			return
		}
	}
}

// harmless names a difference in the calls that returned, by which no promise is broken.
func (p *replay) harmless(c call, seen observation) verdict.Symptom {
	switch {
	case c.manner == afterUnlock && seen.of(c.thread).value == program.OK:
		return verdict.NoHandOff
	case c.On == program.RW && p.writerWaits() && slices.ContainsFunc(seen.returned, func(r result) bool {
		return r.op == program.RLock
	}):
		return verdict.ReaderPreference
	}
	return verdict.WrongOrder
}

// judge makes a call, and holds the side only to its promises.
func (p *replay) judge(c call) {
	if p.over || !p.judges(c) && p.waiters(c.On) == 0 && c.Op != program.EndDo {
		return // nothing could be said of it, and it frees nobody
	}
	seen := p.do(c)
	it := verdict.Name{Lock: c.lock(), Symptom: p.broken}
	if seen.hang != nil {
		it.Symptom = verdict.Hang
	}
	expected := seen
	p.over = it.Symptom != ""
	if p.over {
		expected = observation{unknown: true}
	}
	p.taken.entries, p.saw = append(p.taken.entries, entry{c, expected}), append(p.saw, seen)
	if p.over {
		p.add(it, it)
	}
}

// A view is what a side has shown so far.
type view struct {
	observation // the latest
	words       [program.NumObjects]uint64
	waits       [maxThreads]program.Object
}

func (v *view) see(c call, seen observation) {
	v.observation, v.waits[c.thread] = seen, c.On
	for _, r := range seen.returned {
		v.waits[r.thread] = program.None
	}
	for _, change := range seen.changed {
		v.words[change.object] = change.word
	}
}

// nameCalls names the difference between the calls that returned in v and in got.
func (v *view) nameCalls(c call, got *view) verdict.Name {
	it := verdict.Name{Lock: c.lock(), Symptom: verdict.WrongResult}
	takes := slices.ContainsFunc(got.returned, func(r result) bool {
		return (r.op == program.TryLock || r.op == program.LockTimed) && r.value == program.OK &&
			r.text != v.of(r.thread).text
	})
	switch {
	case got.hang != nil:
		it.Symptom = verdict.Hang
	case c.manner == misuse:
		it.Symptom = verdict.Unguarded
	case got.anyPanic() && !v.anyPanic(), got.complaint != "" && v.complaint == "":
		it.Symptom = verdict.Panic
	case c.manner == afterUnlock && takes:
		it.Symptom = verdict.NoHandOff
	case len(got.returned) < len(v.returned):
		it.Symptom = verdict.LostWakeUp
	case len(got.returned) > len(v.returned):
		if it.Lock != verdict.Event && it.Lock != verdict.ParkingLot {
			it.Symptom = verdict.Exclusion
		}
	case !slices.EqualFunc(got.returned, v.returned, func(a, b result) bool { return a.thread == b.thread }):
		it.Symptom = verdict.WrongOrder
	case v.onlyMoreWaiters(got) && !slices.Contains(v.waits[:], c.On):
		it.Symptom = verdict.MoreWaiters
	case takes:
		it.Symptom = verdict.Exclusion
	}
	return it
}

// onlyMoreWaiters reports whether got would be v if its unpark were told of more waiters.
func (v *view) onlyMoreWaiters(got *view) bool {
	return slices.EqualFunc(got.returned, v.returned, func(r, want result) bool {
		return r.text == want.text ||
			r.op == program.Unpark && r.value > 1 && resultOf(r.op, r.value|1).text == want.text
	})
}

// nameWord names the difference between o's word in v and in got.
func (v *view) nameWord(o program.Object, got *view) verdict.Name {
	it := verdict.Name{Lock: lockOf(o), Symptom: verdict.WrongWord}
	switch {
	case v.words[o]^got.words[o] != parked || it.Lock == verdict.SeqLock || it.Lock == verdict.Section:
	case v.words[o]&parked == 0:
		it.Symptom = verdict.ParkedExtra
	case it.Lock == verdict.Mutex && len(v.returned) > 1 && !slices.Contains(v.waits[:], o):
		// An unlock has woken the mutex's last waiter, so C kept the bit for a neighbour.
		return verdict.Name{Lock: verdict.ParkingLot, Symptom: verdict.MoreWaiters}
	default:
		it.Symptom = verdict.ParkedMissing
	}
	return it
}

// GravestFirst orders the divergences of one replay, and tells v what the last was led to by.
func GravestFirst(found []*Divergence, v *verdict.Verdict) []*Divergence {
	last, before := found[len(found)-1], found[:len(found)-1]
	if last.Rank() != verdict.Promise {
		return found
	}
	for _, d := range before {
		v.LedTo(d.Name, last.Name)
	}
	return append([]*Divergence{last}, before...)
}

// maxShrinkRuns bounds the threads that a faulty port can strand meanwhile.
const maxShrinkRuns = 400

// Shrink drops calls from d for as long as the sides still differ in that way. Calls
// that a drop has made illegal go with it, and the reference says what the rest must do.
func (d *Divergence) Shrink(reference, subject *port.Side, v *verdict.Verdict) *Divergence {
	runs := 0
	without := func(from, to int) *Divergence {
		runs++
		r, err := record(reference, d.attached, func(x *execution, do func(call)) {
			for i, e := range d.entries {
				if (i < from || i >= to) && x.allows(&e.call) {
					do(e.call)
				}
			}
		})
		if err != nil {
			return nil
		}
		found, _ := r.Replay(subject, v)
		for _, smaller := range slices.Backward(found) {
			if smaller.Hung || smaller.Name == d.Name {
				return smaller
			}
		}
		return nil
	}
	for shrunk := true; shrunk; {
		shrunk = false
		for width := d.Len() / 2; width > 0; width /= 2 {
			for from := 0; from+width < d.Len() && runs < maxShrinkRuns && !d.Hung; from++ {
				smaller := without(from, from+width)
				if smaller != nil && (smaller.Hung || smaller.Len() < d.Len()) {
					d, shrunk, from = smaller, true, from-1
				}
			}
		}
	}
	return d
}

// A Row is a call, and what each side showed after it.
type Row struct{ Step, Reference, Subject string }

// Rows returns d in words.
func (d *Divergence) Rows() (rows []Row) {
	for i, e := range d.entries {
		rows = append(rows, Row{e.String(), e.seen.show(e.thread), d.saw[i].show(e.thread)})
	}
	return rows
}

// SideBySide prints rows under the names of their two sides, and marks those that differ.
func SideBySide(rows []Row, left, right string) string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 4, ' ', 0)
	fmt.Fprintf(table, "  call\t%s\t%s", left, right)
	for _, row := range rows {
		mark := " "
		if row.Reference != row.Subject {
			mark = ">"
		}
		fmt.Fprintf(table, "\n%s %s\t%s\t%s", mark, row.Step, row.Reference, row.Subject)
	}
	_ = table.Flush() // a strings.Builder cannot fail
	return text.String()
}
