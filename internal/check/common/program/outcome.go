package program

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
)

// An Outcome is all that a program can tell of one of its runs.
type Outcome struct {
	// Results has the result of each call, by thread and then by the call's index.
	// That of Spawn is always NotMade.
	Results [][]int64

	// Words has the final state word of each of Program.Objects. In a raw mutex's,
	// RawWaiters stands for any address. A recursive mutex's and a Cond's are 0,
	// since a port need not show them.
	Words []uint64
}

// What Outcome.Results has for a call without a result.
const (
	NotMade   = math.MinInt64 + iota // it was skipped, or its thread did not get there
	Stuck                            // it waits for ever
	Abandoned                        // so does a daemon's, which is no deadlock
	Vanished                         // another thread has forked
)

// RawWaiters stands for the address in a raw mutex's word.
const RawWaiters = 2

// ShowsWord reports whether an Outcome has the state word of o.
func (o Object) ShowsWord() bool { return o.Kind() != KindRecursive && o.Kind() != KindCond }

// NewOutcome returns an outcome of p to fill in, and the memory that its Results share.
func (p *Program) NewOutcome() (o Outcome, results []int64) {
	results = make([]int64, len(p.Calls()))
	rest := results
	for _, calls := range p.Threads {
		o.Results, rest = append(o.Results, rest[:len(calls)]), rest[len(calls):]
	}
	o.Words = make([]uint64, len(p.Objects()))
	return o, results
}

// Clone returns a copy of o that shares no memory with it.
func (o Outcome) Clone() Outcome {
	clone := Outcome{Words: slices.Clone(o.Words)}
	for _, results := range o.Results {
		clone.Results = append(clone.Results, slices.Clone(results))
	}
	return clone
}

// Equal reports whether two outcomes of one program are the same.
func (o Outcome) Equal(other Outcome) bool { return o.Key() == other.Key() }

// AppendKey appends bytes that are the same for two outcomes of one program only if they are equal.
func (o Outcome) AppendKey(key []byte) []byte {
	for _, results := range o.Results {
		for _, result := range results {
			key = binary.AppendVarint(key, result)
		}
	}
	for _, word := range o.Words {
		key = binary.AppendUvarint(key, word)
	}
	return key
}

// Key returns those bytes.
func (o Outcome) Key() string { return string(o.AppendKey(nil)) }

// Deadlock reports whether a call waits for ever.
func (o Outcome) Deadlock() bool {
	return slices.ContainsFunc(o.Results, func(results []int64) bool { return slices.Contains(results, Stuck) })
}

// DescribeOutcome words o: a line for each thread, with the results of the calls
// that have one, and then a line of the final words.
func (p *Program) DescribeOutcome(o Outcome) (threads []string, words string) {
	for t, results := range o.Results {
		var parts []string
		for i, result := range results {
			c := &p.Threads[t][i]
			switch {
			case result == Stuck, result == Abandoned, result == Vanished:
				parts = append(parts, p.Show(c)+" "+c.Describe(result))
			case result != NotMade && (c.Op.HasResult() || result != OK):
				parts = append(parts, p.Show(c)+" = "+c.Describe(result))
			}
		}
		if len(parts) == 0 {
			parts = []string{"finishes"}
			if len(results) > 0 && results[0] == NotMade && p.Threads[t][0].Op != Spawn {
				parts = []string{"never starts"}
			}
		}
		threads = append(threads, strings.Join(parts, "; "))
	}
	var parts []string
	for i, object := range p.Objects() {
		name, word := p.NameOf(object), o.Words[i]
		switch {
		case !object.ShowsWord():
		case object.Kind() == KindRaw && word&RawWaiters != 0:
			parts = append(parts, fmt.Sprintf("%s=waiter|%d", name, word&1))
		default:
			parts = append(parts, name+"="+FormatWord(word))
		}
	}
	return threads, strings.Join(parts, " ")
}
