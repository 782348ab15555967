package memory

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// An op is one of:
//
//	store x 1 release    load x acquire    add x 1 relaxed    fence seq_cst
//	write x    read x    (plain)
//	await x 1 acquire    (a load, and the run counts only if it finds that value)
type op struct {
	name    string
	address uint64
	value   uint64
	order   Order
}

func parse(t *testing.T, text string) (threads [][]op) {
	orders := map[string]Order{}
	for o := range SeqCst + 1 {
		orders[o.String()] = o
	}
	for thread := range strings.SplitSeq(text, "|") {
		var ops []op
		for statement := range strings.SplitSeq(thread, ";") {
			fields := strings.Fields(statement)
			o := op{name: fields[0]}
			for _, field := range fields[1:] {
				if order, ok := orders[field]; ok {
					o.order = order
				} else if value, err := strconv.ParseUint(field, 10, 64); err == nil {
					o.value = value
				} else {
					require.Len(t, field, 1, statement)
					o.address = uint64(field[0]) * 8
				}
			}
			ops = append(ops, o)
		}
		threads = append(threads, ops)
	}
	return threads
}

type choice struct{ thread, age int }

// outcomes makes every run of threads. An outcome is "race", or the values that
// the loads and adds have found, in the order of the text.
func outcomes(threads [][]op) map[string]bool {
	all := map[string]bool{}
	var m Model
	var walk func(path []choice)
	walk = func(path []choice) {
		m.Reset()
		next, found := make([]int, len(threads)), make([]string, len(threads))
		for _, c := range path {
			t, o := c.thread, threads[c.thread][next[c.thread]]
			next[t]++
			w := m.Word(o.address)
			switch o.name {
			case "store":
				m.Store(t, w, o.order, o.value)
			case "load":
				found[t] += fmt.Sprint(m.Load(t, w, o.order, c.age))
			case "await":
				if m.Load(t, w, o.order, c.age) != o.value {
					return
				}
			case "add":
				found[t] += fmt.Sprint(w.Value(0))
				m.Update(t, w, o.order, w.Value(0)+o.value)
			case "fence":
				m.Fence(t, o.order)
			case "read", "write":
				_, races := m.Touch(o.address, 8, Access{Thread: t, Write: o.name == "write"})
				if races {
					all["race"] = true
					return
				}
			default:
				panic(o.name)
			}
		}
		var choices []choice
		for t, ops := range threads {
			if next[t] < len(ops) {
				oldest := 0
				o := ops[next[t]]
				if o.name == "load" || o.name == "await" {
					oldest = m.Oldest(t, m.Word(o.address), o.order)
				}
				for age := range oldest + 1 {
					choices = append(choices, choice{t, age})
				}
			}
		}
		if len(choices) == 0 {
			all[strings.Join(found, "")] = true
		}
		for _, c := range choices {
			walk(append(slices.Clip(path), c))
		}
	}
	walk(nil)
	return all
}

// An order that is left out is relaxed.
func TestLitmus(t *testing.T) {
	const (
		allowed   = "allowed"
		forbidden = "forbidden"
		leftOut   = "allowed by the standard, but left out of the model"
	)
	for _, c := range []struct{ name, text, outcome, verdict string }{
		{"message passing", "store d 1; store f 1 | load f; load d", "10", allowed},
		{"message passing, release only", "store d 1; store f 1 release | load f; load d", "10", allowed},
		{"message passing, acquire only", "store d 1; store f 1 | load f acquire; load d", "10", allowed},
		{"message passing, both", "store d 1; store f 1 release | load f acquire; load d", "10", forbidden},
		{"message passing, consume", "store d 1; store f 1 release | load f consume; load d", "10", forbidden},
		{
			"message passing, fences", "store d 1; fence release; store f 1 | load f; fence acquire; load d", "10",
			forbidden,
		},
		{
			"message passing, fence to load", "store d 1; fence release; store f 1 | load f acquire; load d", "10",
			forbidden,
		},
		{
			"message passing, store to fence", "store d 1; store f 1 release | load f; fence acq_rel; load d", "10",
			forbidden,
		},
		{
			"message passing, early release fence", "fence release; store d 1; store f 1 | load f acquire; load d",
			"10", allowed,
		},
		{
			"message passing, early acquire fence", "store d 1; store f 1 release | fence acquire; load f; load d",
			"10", allowed,
		},
		{
			"message passing, fences swapped", "store d 1; fence acquire; store f 1 | load f; fence release; load d",
			"10", allowed,
		},
		{
			"a release store is no fence", "store d 1; store g 1 release; store f 1 | load f acquire; load d", "10",
			allowed,
		},
		{
			"an acquire load is no fence", "store d 1; store f 1 release | load f; load g acquire; load d", "100",
			allowed,
		},

		{"store buffering", "store x 1 release; load y acquire | store y 1 release; load x acquire", "00", allowed},
		{
			"store buffering, seq_cst", "store x 1 seq_cst; load y seq_cst | store y 1 seq_cst; load x seq_cst", "00",
			forbidden,
		},
		{
			"store buffering, one load weaker", "store x 1 seq_cst; load y acquire | store y 1 seq_cst; load x seq_cst",
			"00", allowed,
		},
		{
			"store buffering, one store weaker",
			"store x 1 release; load y seq_cst | store y 1 seq_cst; load x seq_cst", "00", allowed,
		},
		{
			"store buffering, fences", "store x 1; fence seq_cst; load y | store y 1; fence seq_cst; load x", "00",
			forbidden,
		},
		{
			"store buffering, weaker fences", "store x 1; fence acq_rel; load y | store y 1; fence seq_cst; load x",
			"00", allowed,
		},
		{
			"store buffering, a fence and seq_cst",
			"store x 1; fence seq_cst; load y | store y 1 seq_cst; load x seq_cst", "00", forbidden,
		},
		{
			"store buffering, updates", "add x 1 seq_cst; load y seq_cst | add y 1 seq_cst; load x seq_cst", "0000",
			forbidden,
		},
		{
			"store buffering, weaker updates", "add x 1 acq_rel; load y seq_cst | add y 1 acq_rel; load x seq_cst",
			"0000", allowed,
		},

		{
			"independent reads",
			"store x 1 release | store y 1 release | load x acquire; load y acquire | load y acquire; load x acquire",
			"1010", allowed,
		},
		{
			"independent reads, seq_cst",
			"store x 1 seq_cst | store y 1 seq_cst | load x seq_cst; load y seq_cst | load y seq_cst; load x seq_cst",
			"1010", forbidden,
		},
		{
			"independent reads, seq_cst loads",
			"store x 1 | store y 1 | load x seq_cst; load y seq_cst | load y seq_cst; load x seq_cst", "1010",
			forbidden,
		},
		{
			"independent reads, fences",
			"store x 1 | store y 1 | load x; fence seq_cst; load y | load y; fence seq_cst; load x", "1010", forbidden,
		},
		{"causality", "store x 1 | load x; store y 1 release | load y acquire; load x", "110", forbidden},
		{"causality, relaxed", "store x 1 | load x; store y 1 | load y acquire; load x", "110", allowed},
		{
			"a chain", "store d 1; store x 1 release | load x acquire; store y 1 release | load y acquire; load d",
			"110", forbidden,
		},
		{
			"a broken chain", "store d 1; store x 1 release | load x; store y 1 release | load y acquire; load d",
			"110", allowed,
		},
		{
			"a chain through one fence",
			"store d 1; store x 1 release | load x; fence acq_rel; store y 1 | load y acquire; load d", "110",
			forbidden,
		},

		{"coherence of two reads", "store x 1; store x 2 | load x; load x", "21", forbidden},
		{"a read may stay behind", "store x 1; store x 2; store f 1 | load f; load x; load x", "111", allowed},
		{"coherence of a write and a read", "store x 1; load x | store x 2", "0", forbidden},
		{"coherence of a read and a write", "load x; store x 1 | load x; store x 2", "21", forbidden},
		{"two readers agree", "store x 1 | store x 2 | load x; load x | load x; load x", "1221", forbidden},
		{"updates are atomic", "add x 1 | add x 1", "00", forbidden},

		{"release sequence", "store d 1; store f 1 release | add f 1 | await f 2 acquire; load d", "10", forbidden},
		{
			"release sequence of two heads",
			"store d 1; add f 1 release | store e 1; add f 1 release | await f 2 acquire; load d; load e", "0101",
			forbidden,
		},
		{
			"release sequence, ended",
			"store d 1; store f 1 release | await f 1; store f 2 | await f 2 acquire; load d", "0", allowed,
		},
		{
			"release sequence, ended by its own thread",
			"store d 1; store f 1 release; store f 2 | await f 2 acquire; load d", "0", allowed,
		},
		{
			"release sequence from a fence",
			"store d 1; fence release; store f 1 | add f 1 | await f 2 acquire; load d", "10", forbidden,
		},
		{"an update that only acquires", "store d 1; add f 1 acquire | await f 1 acquire; load d", "00", allowed},
		{"an update that only releases", "store d 1; store f 1 release | add f 1 release; load d", "10", allowed},

		{"two writes", "write d | write d", "race", allowed},
		{"a read and a write", "read d | write d", "race", allowed},
		{"two reads", "read d | read d", "race", forbidden},
		{"publication", "write d; store f 1 release | await f 1 acquire; read d", "race", forbidden},
		{"publication, relaxed", "write d; store f 1 release | await f 1; read d", "race", allowed},
		{"a write after publication", "store f 1 release; write d | await f 1 acquire; read d", "race", allowed},
		{
			"one of two readers is waited for", "read d; store f 1 release | read d | await f 1 acquire; write d",
			"race", allowed,
		},
		{
			"seq_cst fences alone order no data",
			"write d; fence seq_cst; store f 1 | await f 1; store g 1 | await g 1; fence seq_cst; read d", "race",
			allowed,
		},

		{"load buffering", "load x; store y 1 | load y; store x 1", "11", leftOut},
		{
			"two and two writes",
			"store x 1; store y 2; store f 1 release | store y 1; store x 2; await f 1 acquire; load x; load y", "11",
			leftOut,
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			all := outcomes(parse(t, c.text))
			require.NotEmpty(t, all)
			for outcome := range all {
				if c.outcome != "race" {
					require.Len(t, outcome, len(c.outcome), "the outcome asked for has the wrong shape")
				}
			}
			assert.Equal(t, c.verdict == allowed, all[c.outcome], "%s is %s; the model has %v", c.outcome, c.verdict,
				all)
		})
	}
}
