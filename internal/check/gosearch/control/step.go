package control

import (
	"fmt"
	"unsafe"
)

// An Action is a kind of operation.
type Action struct {
	verb, noun string // for a trace; verb has a %s for the name of the operand
	effect     effect
	until      condition
}

// An effect is what an action does to its operand.
type effect uint8

const (
	reads effect = iota // something that is not a word of sync/atomic
	writes
	loads
	stores
	swaps
	compares
	adds
	ands
	ors
)

// A condition is what an action waits for.
type condition uint8

const (
	always    condition = iota
	zero                // the operand's count is 0
	noWriter            // no writer holds the operand, or waits for it
	notBusy             // the operand's function is not running
	completed           // another goroutine or a timer has ended the wait
	never
)

// The actions on a word.
var (
	Load           = &Action{"loads %s", "word", loads, always}
	Store          = &Action{"stores %[2]s in %[1]s", "word", stores, always}
	Swap           = &Action{"swaps %[2]s into %[1]s", "word", swaps, always}
	CompareAndSwap = &Action{"tries CAS %s %s→%s", "word", compares, always}
	Add            = &Action{"adds %[2]s to %[1]s", "word", adds, always}
	And            = &Action{"ANDs %[2]s into %[1]s", "word", ands, always}
	Or             = &Action{"ORs %[2]s into %[1]s", "word", ors, always}
)

// The actions on what keeps its own state.
var (
	ReadValue  = &Action{"loads %s", "value", reads, always}
	WriteValue = &Action{"writes %s", "value", writes, always}
)

// OnceBody is the function that a program gives to a once flag.
var OnceBody = &Action{verb: "runs the once function", effect: writes}

var (
	starting = &Action{}
	idling   = &Action{until: never}
	asking   = &Action{} // for the scheduler to choose among Op.A answers
)

// An Op is an operation that a goroutine is about to make.
type Op struct {
	*Action
	Address unsafe.Pointer
	Size    uint8 // of the word at Address, or 0 if there is none
	Pointer bool  // the word and the operands are addresses
	A, B    uint64
}

// found returns the word that op would find now.
func (op *Op) found() uint64 {
	switch op.Size {
	case 4:
		return uint64(*(*uint32)(op.Address))
	case 8:
		return *(*uint64)(op.Address)
	}
	return 0
}

// writes reports whether op may ever alter its operand.
func (op *Op) writes() bool { return op.effect != reads && op.effect != loads }

// changes reports whether op, finding that word, may alter what another goroutine sees.
func (op *Op) changes(found uint64) bool {
	switch op.effect {
	case reads, loads:
		return false
	case stores, swaps:
		return found != op.A
	case compares:
		return found == op.A
	case ands:
		return found&op.A != found
	case ors:
		return found|op.A != found
	}
	return true
}

// changes counts the operations that may have ended somebody's spin.
var changes uint64

// Step returns when the calling goroutine is to make op. Nobody else runs between
// that and its next stop.
func Step(op Op) {
	op.found() // a nil word or lock panics here, and not in the scheduler
	g := current
	operations.Add(1)
	g.op = op
	if peeking {
		if !g.enabled() {
			abortPeek()
		}
		return
	}
	touch(op.Address, op.writes())
	if op.Size == 8 {
		touch(unsafe.Add(op.Address, 4), op.writes()) // which may be a word by itself
	}
	if g.group != nil {
		g.stepInBackground()
		g.synchronize()
		return
	}
	stops := g.mustStop(!g.unscheduled)
	if stops || !g.enabled() {
		g.wait()
	}
	g.synchronize()
	g.perform()
}

// localStep is Step for an operation that touches nothing shared. It is no place to
// preempt, but can be part of a spin.
func localStep(op Op) {
	if peeking {
		return
	}
	g := current
	operations.Add(1)
	g.op = op
	if g.group != nil {
		g.stepInBackground()
		return
	}
	stops := g.mustStop(false)
	if stops {
		g.wait()
	}
	g.perform()
}

func (g *G) wait() {
	if tracing {
		g.noteStop()
	}
	blocks := !g.enabled()
	if blocks && !g.loop.polling {
		changes++ // it may have written plain memory since its last step
	}
	g.call.paused = g.call.paused || blocks || g.loop.blocked
	g.stop()
}

func (g *G) perform() {
	found := g.op.found()
	g.loop.note(&g.op, found)
	if !g.loop.polling && g.op.changes(found) {
		changes++
	}
	if tracing && g.loop.turns == 0 {
		g.noteStep(found)
	}
}

// enabled reports whether g's operation can be made now.
func (g *G) enabled() bool {
	switch g.op.until {
	case zero:
		return countAt(g.op.Address).n == 0
	case noWriter:
		return countAt(g.op.Address).admitsReader()
	case notBusy:
		return countAt(g.op.Address).n != onceRunning
	case completed:
		return g.waiting.over()
	}
	return g.op.until != never
}

// Choose has the scheduler choose a number below n. The goroutine keeps its turn.
func Choose(n int) int { return ask(n, n) }

// ask is Choose where the answers from usual on are rare in Go. Each of those costs a
// preemption.
func ask(n, usual int) int {
	g := current
	switch {
	case n == 1, g.unscheduled, peeking:
		return 0
	case g.group != nil:
		g.ownChoices++
		return g.ownChoices % n
	case g.loop.turns > 0: // a spin that Go's fairness would end must end here too
		g.loop.choices++
		return (g.loop.choices - 1) % usual
	case n > maxAnswers:
		NoteUnseen(fmt.Sprintf("%s has a choice of %d, such as the ready cases of a select, "+
			"and the search tries only %d", site(), n, maxAnswers))
	}
	g.op = Op{Action: asking, A: uint64(min(n, maxAnswers)), B: uint64(usual)}
	g.stop()
	return g.choice
}

// maxAnswers keeps an answer's letter below those that have other meanings.
const maxAnswers = 18
