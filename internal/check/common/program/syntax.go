package program

import (
	"maps"
	"slices"
	"strings"
)

// This file is the vocabulary of a program's file. docs/programs.md is its manual.

// A form is how an Op is written.
type form struct {
	verb  string // File prints this
	on    Kind   // KindWord32 stands for every word
	with  bool   // a mutex follows
	flags int    // those that it takes

	// also is a verb that the Op shares with others. The lock's other uses, and
	// whether a timeout follows, say which is meant.
	also string

	// later marks the verbs that are younger than the syntax, which files may have as names.
	later bool
}

const lockFlags = Detaching | Signals | FailIfInterrupted | PythonLock | Finalizing

var forms = [NumOps]form{
	Spawn: {verb: "spawn"},
	Fork:  {verb: "fork"},

	Lock:        {verb: "lock", on: KindMutex, flags: Detaching},
	LockTimed:   {verb: "lock", on: KindMutex, flags: lockFlags},
	LockContext: {verb: "lock-context", on: KindMutex},
	TryLock:     {verb: "try-lock", on: KindMutex},
	Unlock:      {verb: "unlock", on: KindMutex},
	TryUnlock:   {verb: "try-unlock", on: KindMutex},
	IsLocked:    {verb: "is-locked", on: KindMutex},

	RawLock:   {verb: "raw-lock", on: KindRaw, also: "lock"},
	RawUnlock: {verb: "raw-unlock", on: KindRaw, also: "unlock"},

	Notify:           {verb: "notify", on: KindEvent},
	IsSet:            {verb: "is-set", on: KindEvent},
	EventWait:        {verb: "wait", on: KindEvent},
	EventWaitTimed:   {verb: "wait", on: KindEvent, flags: Detaching},
	EventWaitContext: {verb: "wait-context", on: KindEvent},

	Do:   {verb: "do", on: KindOnce, also: "once"},
	Done: {verb: "done", on: KindOnce},

	RecursiveLock:      {verb: "recursive-lock", on: KindRecursive, also: "lock"},
	RecursiveUnlock:    {verb: "recursive-unlock", on: KindRecursive, also: "unlock"},
	RecursiveLockTimed: {verb: "recursive-lock", on: KindRecursive, also: "lock", flags: lockFlags},
	RecursiveTryUnlock: {verb: "recursive-try-unlock", on: KindRecursive, also: "try-unlock"},
	IsLockedBy:         {verb: "is-mine", on: KindRecursive},

	RLock:        {verb: "rlock", on: KindRW},
	TryRLock:     {verb: "try-rlock", on: KindRW},
	RLockContext: {verb: "rlock-context", on: KindRW},
	RUnlock:      {verb: "runlock", on: KindRW},
	WLock:        {verb: "wlock", on: KindRW, also: "lock"},
	TryWLock:     {verb: "try-wlock", on: KindRW, also: "try-lock"},
	WLockContext: {verb: "wlock-context", on: KindRW, also: "lock-context"},
	WUnlock:      {verb: "wunlock", on: KindRW, also: "unlock"},

	LockWrite:    {verb: "lock-write", on: KindSeq},
	UnlockWrite:  {verb: "unlock-write", on: KindSeq},
	AbandonWrite: {verb: "abandon-write", on: KindSeq},
	BeginRead:    {verb: "begin-read", on: KindSeq},
	EndRead:      {verb: "end-read", on: KindSeq},
	SeqAfterFork: {verb: "after-fork", on: KindSeq},

	Store:     {verb: "store", on: KindWord32},
	Park:      {verb: "park", on: KindWord32, flags: Detaching},
	Unpark:    {verb: "unpark", on: KindWord32},
	UnparkAll: {verb: "unpark-all", on: KindWord32},

	Begin:  {verb: "begin", on: KindMutex},
	Begin2: {verb: "begin2", on: KindMutex, with: true},
	End:    {verb: "end"},
	Detach: {verb: "detach"},
	Attach: {verb: "attach"},

	Load:       {verb: "load", on: KindWord32, also: assertWord, later: true},
	Equals:     {verb: "equals", on: KindWord32, later: true},
	Increment:  {verb: "increment", on: KindWord32, later: true},
	BeginDo:    {verb: "do", on: KindOnce},
	EndDo:      {verb: "do", on: KindOnce},
	Join:       {verb: "join", later: true},
	StopWorld:  {verb: "stop-world", also: "stop-the-world", later: true},
	StartWorld: {verb: "start-world", also: "start-the-world", later: true},
	Finalize:   {verb: "finalize", later: true},
	Pin:        {verb: "pin", later: true},
	Unpin:      {verb: "unpin", later: true},

	CondWait:        {verb: "cond-wait", on: KindCond, with: true},
	CondWaitTimed:   {verb: "cond-wait", on: KindCond, with: true},
	CondWaitContext: {verb: "cond-wait-context", on: KindCond, with: true},
	Signal:          {verb: "signal", on: KindCond},
	Broadcast:       {verb: "broadcast", on: KindCond},

	Add:              {verb: "add", on: KindGroup, also: "done"},
	GroupWait:        {verb: "group-wait", on: KindGroup, also: "wait"},
	GroupWaitTimed:   {verb: "group-wait", on: KindGroup, also: "wait"},
	GroupWaitContext: {verb: "group-wait-context", on: KindGroup, also: "wait-context"},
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
		add(forms[op].verb, op)
		add(op.String(), op)
	}
	for op := range NumOps {
		add(forms[op].also, op)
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
	for _, f := range &forms {
		others = append(others, f.verb)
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
