package program

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// This file is the vocabulary of a program's file. docs/programs.md is its manual.

// verb returns what File calls op: its name, as "try-lock" is TryLock's. A timeout shows that it is timed.
func (op Op) verb() string {
	name := strings.TrimSuffix(op.String(), "Timed")
	return cmp.Or(irregularVerbs[op], strings.ToLower(wordStart.ReplaceAllString(name, "$1-$2")))
}

var wordStart = regexp.MustCompile(`([a-z])([A-Z])`)

var irregularVerbs = [NumOps]string{
	EventWait: "wait", EventWaitTimed: "wait", EventWaitContext: "wait-context", IsLockedBy: "is-mine",
	SeqAfterFork: "after-fork", BeginDo: "do", EndDo: "do",
}

// secondVerbs are mostly shared with other Ops. The lock's other uses, and whether a timeout
// follows, say which is meant.
var secondVerbs = [NumOps]string{
	RawLock: "lock", RawUnlock: "unlock",
	RecursiveLock: "lock", RecursiveLockTimed: "lock", RecursiveUnlock: "unlock", RecursiveTryUnlock: "try-unlock",
	WLock: "lock", TryWLock: "try-lock", WLockContext: "lock-context", WUnlock: "unlock",
	Add: "done", GroupWait: "wait", GroupWaitTimed: "wait", GroupWaitContext: "wait-context",
	Do: "once", Load: assertWord, StopWorld: "stop-the-world", StartWorld: "start-the-world",
}

// isNewer reports whether op's verb is younger than the syntax, so that a file may have it as a name.
func (op Op) isNewer() bool { return op >= Load && op <= Unpin }

const lockFlags = Detaching | Signals | FailIfInterrupted | PythonLock | Finalizing

// flagsOf has the flags that each Op takes.
var flagsOf = [NumOps]int{
	Lock: Detaching, EventWaitTimed: Detaching, Park: Detaching, LockTimed: lockFlags, RecursiveLockTimed: lockFlags,
}

// opsOf has the Ops that each verb can mean, by its key, the likeliest first. An
// Op's own name is a verb too, so a Listing can be read back.
var opsOf = func() map[string][]Op {
	ops := map[string][]Op{}
	add := func(verb string, op Op) {
		k := key(verb)
		if k != "" && op != BeginDo && op != EndDo && !slices.Contains(ops[k], op) {
			ops[k] = append(ops[k], op)
		}
	}
	for op := range NumOps {
		add(op.verb(), op)
		add(op.String(), op)
	}
	for op := range NumOps {
		add(secondVerbs[op], op)
	}
	return ops
}()

// key is a word of the vocabulary without the joints, which are a matter of taste.
func key(word string) string { return joints.Replace(strings.ToLower(word)) }

var joints = strings.NewReplacer("-", "", "_", "")

var flagWords = []struct {
	word string
	flag int
}{
	{"detach", Detaching}, {"signals", Signals},
	{"fail-if-interrupted", FailIfInterrupted}, {"python-lock", PythonLock}, {"finalizing", Finalizing},
	{"via-rlocker", ViaRLocker},
}

// The other words that can follow a call's locks.
const (
	expectWord   = "expect"
	mustWakeWord = "must-wake"
	foreverWord  = "forever"
)

// The words that start something else than a plain call.
const (
	assertWord = "assert"
	repeatWord = "repeat"
	daemonWord = "daemon"
)

// onceWords is indexed by the Value of a Do.
var onceWords = []string{"fails", "succeeds", "nonsense"}

var resultWords = map[string]int64{
	"ok": OK, "true": OK, "no": No, "false": No, "timeout": No, "interrupted": Interrupted, "again": Again,
	"refused": Refused,
}

// foreignVerbs are what other libraries call the calls. They are only suggested.
var foreignVerbs = map[string]string{
	"acquire": "lock", "take": "lock", "release": "unlock", "tryacquire": "try-lock", "set": "notify", "fire": "notify",
	"readlock": "rlock", "rdlock": "rlock", "readunlock": "runlock",
	"writelock": "wlock", "wrlock": "wlock", "writeunlock": "wunlock",
	"section": "begin", "enter": "begin", "exit": "end", "leave": "end", "suspend": "detach", "resume": "attach",
	"notifyall": "broadcast", "wake": "unpark", "start": "spawn", "go": "spawn",
	"read": "load", "get": "load", "write": "store", "inc": "increment", "check": assertWord, "for": repeatWord,
	"loop": repeatWord, "while": repeatWord,
	"stop": "stop-world", "stw": "stop-world", "shutdown": "finalize",
	"pymutexlock": "lock", "pymutexunlock": "unlock", "pymutexlocktimed": "lock", "pyeventwait": "wait",
	"pyeventnotify": "notify",
}

// suggestVerb is suggest among the calls.
func suggestVerb(word string, others ...string) string {
	if verb, ok := foreignVerbs[key(word)]; ok {
		return didYouMean(verb)
	}
	for op := range NumOps {
		others = append(others, op.verb())
	}
	return suggest(word, append(others, slices.Sorted(maps.Keys(opsOf))...))
}

// suggest returns "; did you mean ...?" if word is near one of known, or else "".
func suggest(word string, known []string) string {
	typed := []rune(key(word))
	best, nearest := "", 2+min(len(typed)/5, 2)
	for _, candidate := range known {
		d := distance(typed, []rune(key(candidate)))
		if d < nearest {
			best, nearest = candidate, d
		}
	}
	if best == "" {
		return ""
	}
	return didYouMean(best)
}

func didYouMean(text string) string { return `; did you mean "` + text + `"?` }

// distance counts the letters to add, drop, change or swap with a neighbour to make b of a.
func distance(a, b []rune) int {
	var before, above []int
	for i := range len(a) + 1 {
		row := make([]int, len(b)+1)
		for j := range row {
			switch {
			case i == 0 || j == 0:
				row[j] = i + j
			case a[i-1] == b[j-1]:
				row[j] = above[j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				row[j] = 1 + min(above[j], row[j-1], before[j-2])
			default:
				row[j] = 1 + min(above[j], row[j-1], above[j-1])
			}
		}
		before, above = above, row
	}
	return above[len(b)]
}
