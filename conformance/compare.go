package conformance

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pysync/pysync/internal/check/program"
)

// A divergence is a recording up to a step at which a side newly saw something else.
type divergence struct {
	recording
	saw []string // by step
	sign
	// mirrored is the sign if it is the recording that is wrong.
	mirrored sign
}

// replay runs p on a side, and returns where that differs from p. It goes on for
// as long as the same calls return with the same effect, since a wrong state word
// is often just the first sign of something worse.
func replay(s *side, p recording) (found []*divergence, err error) {
	l, err := newLab(s, p.withThreads)
	if err != nil {
		return nil, err
	}
	defer l.close()
	var saw []string
	var want, got view
	for i, e := range p.entries {
		saw = append(saw, l.do(e.step))
		wantBefore, gotBefore := want.words, got.words
		want.see(e.step, e.seen)
		got.see(e.step, saw[i])
		add := func(it, mirrored sign) {
			if !slices.ContainsFunc(found, func(d *divergence) bool { return d.sign == it }) {
				upTo := recording{p.withThreads, p.entries[:i+1], p.hung || l.hung}
				found = append(found, &divergence{upTo, saw[: i+1 : i+1], it, mirrored})
			}
		}
		if want.calls != got.calls || l.hung {
			it := want.callsSign(e.step, &got)
			if add(it, got.callsSign(e.step, &want)); it.symptom != moreWaiters {
				return found, nil
			}
		}
		for id := range cellID(len(cells)) {
			if want.words[id] == got.words[id] || wantBefore[id] != gotBefore[id] {
				continue
			}
			it := want.wordSign(id, &got)
			add(it, got.wordSign(id, &want))
			// If the lock is not as held as it should be, the next call may spin or abort.
			risky := it.kind == "seqlock" || s.library != "" && it.kind != "section"
			if risky && (want.words[id]^got.words[id])&locked != 0 && !slices.Contains(s.waivers, it.name()) {
				return found, nil
			}
		}
	}
	return found, nil
}

// A view is what a side's rows have shown so far. Rows are all that a script has.
type view struct {
	calls    string // the latest row, less its words
	returned []int  // the threads that returned in it
	words    [len(cells)]uint64
	waits    map[int]cellID // by thread
}

var (
	otherReturned = regexp.MustCompile(`, t(\d+) `)
	moreFlag      = regexp.MustCompile(`^(\(t\d+), true\)`)
)

func (v *view) see(s step, seen string) {
	if v.waits == nil {
		v.waits = map[int]cellID{}
	}
	v.waits[s.thread], v.returned = s.a, nil
	calls, words, _ := strings.Cut(seen, " | ")
	if v.calls = calls; !strings.HasPrefix(calls, "waits") {
		v.returned = append(v.returned, s.thread)
	}
	for _, match := range otherReturned.FindAllStringSubmatch(calls, -1) {
		thread, _ := strconv.Atoi(match[1])
		v.returned = append(v.returned, thread)
	}
	slices.Sort(v.returned)
	for _, thread := range v.returned {
		delete(v.waits, thread)
	}
	for word := range strings.FieldsSeq(words) {
		name, value, _ := strings.Cut(word, "=")
		if id := slices.IndexFunc(cells[:], func(c cell) bool { return c.name == name }); id >= 0 {
			value, waiter := strings.CutPrefix(value, "waiter+")
			if v.words[id], _ = strconv.ParseUint(value, 10, 64); waiter {
				v.words[id] |= program.RawWaiters
			}
		}
	}
}

func (v *view) anyWaitsOn(id cellID) bool {
	for _, on := range v.waits {
		if on == id {
			return true
		}
	}
	return false
}

func kindOfCell(id cellID) string {
	if isSectionMutex(id) {
		return kindNames[hasSections]
	}
	return kindNames[cells[id].kind()]
}

func (s step) kind() string {
	switch {
	case s.op.needs.has(hasSections):
		return kindNames[hasSections]
	case s.a == noCell:
		return kindNames[hasRWMutex] // only its writer can be cancelled
	}
	return kindOfCell(s.a)
}

// callsSign names the difference between the calls that returned in v and in got.
func (v *view) callsSign(s step, got *view) sign {
	newly := func(text string) bool { return strings.Contains(got.calls, text) && !strings.Contains(v.calls, text) }
	it := sign{s.kind(), wrongResult}
	excludes := it.kind != "event" && it.kind != "parking-lot"
	switch {
	case strings.HasPrefix(got.calls, errHang.Error()+":"):
		it.symptom = hang
	case s.wrong:
		it.symptom = unguarded
	case newly("panics"), newly("C reports"):
		it.symptom = panicked
	case s.op.name == "UnlockThenTryLock" && newly("true"):
		it.symptom = noHandOff
	case len(got.returned) < len(v.returned):
		it.symptom = lostWakeUp
	case len(got.returned) > len(v.returned):
		if excludes {
			it.symptom = exclusion
		}
	case !slices.Equal(got.returned, v.returned):
		it.symptom = wrongOrder
	case moreFlag.ReplaceAllString(v.calls, "$1, false)") == got.calls && !v.anyWaitsOn(s.a):
		it.symptom = moreWaiters
	case s.op.name == "TryLock" && newly("true"), newly("LockAcquired"):
		it.symptom = exclusion
	}
	return it
}

// wordSign names the difference between a cell's word in v and in got.
func (v *view) wordSign(id cellID, got *view) sign {
	it := sign{kindOfCell(id), wrongWord}
	switch {
	case v.words[id]^got.words[id] != parked || it.kind == "seqlock" || it.kind == "section":
	case v.words[id]&parked == 0:
		it.symptom = parkedExtra
	case it.kind == "mutex" && len(v.returned) > 1 && !v.anyWaitsOn(id):
		// An unlock has woken the mutex's last waiter, so C kept the bit for a neighbour.
		return sign{kindNames[hasParkingLot], moreWaiters}
	default:
		it.symptom = parkedMissing
	}
	return it
}

// maxShrinkRuns bounds the threads that a faulty port can strand meanwhile.
const maxShrinkRuns = 400

// shrink drops steps from d for as long as the sides still differ in that way. Steps
// that a drop has made illegal go with it, and the reference says what the rest must do.
func shrink(reference, subject *side, d *divergence) *divergence {
	runs := 0
	without := func(from, to int) *divergence {
		runs++
		p, err := record(reference, d.withThreads, func(l *lab, do func(step)) {
			for i, e := range d.entries {
				if (i < from || i >= to) && l.allows(&e.step) {
					do(e.step)
				}
			}
		})
		if err != nil {
			return nil
		}
		found, _ := replay(subject, p)
		for _, smaller := range slices.Backward(found) {
			if smaller.hung || smaller.sign == d.sign {
				return smaller
			}
		}
		return nil
	}
	for shrunk := true; shrunk; {
		shrunk = false
		for width := len(d.entries) / 2; width > 0; width /= 2 {
			for from := 0; from+width < len(d.entries) && runs < maxShrinkRuns && !d.hung; from++ {
				if smaller := without(from, from+width); smaller != nil && (smaller.hung || len(smaller.entries) < len(d.entries)) {
					d, shrunk, from = smaller, true, from-1
				}
			}
		}
	}
	return d
}

func (d *divergence) rows() []Row {
	var rows []Row
	for i, e := range d.entries {
		rows = append(rows, Row{e.String(), e.seen, d.saw[i]})
	}
	return rows
}
