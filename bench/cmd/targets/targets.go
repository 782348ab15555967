package main

// A target bounds a figure of one implementation, over the cases whose names match a pattern.
type target struct {
	label, pattern string
	cases          int    // how many there are, so that no target is met on a part of them
	impl, peer     string // the figure is impl's value over peer's, or by itself if peer is ""
	unit           string
	limit          float64
}

// The units, as benchfmt tidies them.
const (
	seconds   = "sec/op"
	processor = "cpu-sec/op"
	allocs    = "allocs/op"
	overtakes = "overtakes"
	fairness  = "fairness-percent"
)

// fewOvertakes stands in for a peer's count that is lower, which would make a ratio mean nothing.
const fewOvertakes = 50

const crowds = `^Contended/goroutines=(256|10000)/hold=short/outside=50`

// These are bounds on the geometric mean of their cases.
var means = []target{
	{"Jobs shaped like programs", `^Jobs/`, 13, "pure", "sync", seconds, 1},
	{"Go's benchmarks of sync", `^GoSync/`, 24, "pure", "sync", seconds, 1.05},
	{"Two public modules' benchmarks", `^(GoCache|ConcurrentMap)/`, 6, "pure", "sync", seconds, 1.05},
	{"Goroutines that only lock", `^Contended/.*/hold=short/outside=0`, 4, "pure", "sync", seconds, 0.8},
}

// These are bounds on the worst of their cases.
var worsts = []target{
	{"A reader, times overtaken", `^Overtaken/.*/waiter=reader`, 72, "pure", "", overtakes, 100},
	{"A writer, times overtaken", `^Overtaken/.*/waiter=writer`, 72, "pure", "sync", overtakes, 2},
	{"8 readers with work inside", `^Readers/inside=50`, 1, "pure", "sync", seconds, 1.2},
	{"Jobs shaped like programs", `^Jobs/`, 13, "pure", "sync", seconds, 1.25},
	{"Their processor time", `^Jobs/`, 13, "pure", "sync", processor, 1.5},
	{"Processor time when holders sleep", `^Jobs/SleepingHolder`, 1, "pure", "sync", processor, 1.5},
	{"Go's benchmarks of sync", `^GoSync/`, 24, "pure", "sync", seconds, 1.5},
	{"pure.Mutex, uncontended, packed", `^Lock\b`, 1, "pure-packed", "sync", seconds, 1.3},
	{"Crowds with work outside the lock", crowds, 2, "pure", "sync", seconds, 1.1},
	{"sync's fairness in them over ours", crowds, 2, "sync", "pure", fairness, 1},
	{"LockContext, contended", `^Context/`, 4, "pure", "pure-lock", seconds, 1.2},
	{"RWMutex, uncontended", `^(Read|Write)Lock`, 2, "pure", "sync", seconds, 1.1},
	{"RWMutex, contended", `^RWMutex/`, 9, "pure", "sync", seconds, 1.25},
	{"Overtaken by a writer that sleeps", `^Starve/`, 2, "pure", "", overtakes, 5},
	{"Queued writers drain", `^Drain/`, 2, "pure", "sync", seconds, 3},
	{"Finished OnceFlag", `^FinishedOnce`, 1, "pure", "sync", seconds, 1.1},
	{"Set Event", `^SetEvent`, 1, "pure", "channel", seconds, 1.1},
	{"Wake-up in a large crowd", `^Wake/`, 2, "many", "few", seconds, 3},
	{"Allocations", `^(\w*Lock\b|Finished|SetEvent|Contended/|GoSync/Cond)`, 27, "pure", "", allocs, 0},

	{"pysync.Mutex, uncontended", `^Lock\b`, 1, "compiled", "sync", seconds, 1.3},
	{"Handle on foreign memory, uncontended", `^Lock\b`, 1, "handle", "sync", seconds, 2.5},
	{"pysync.Mutex, contended", `^Contended/`, 16, "compiled", "sync", seconds, 2},
	{"Handle, contended", `^Contended/`, 16, "handle", "sync", seconds, 2},
	{"pysync.RWMutex, overtaken by a writer that sleeps", `^Starve/`, 2, "compiled", "", overtakes, 5},
	{"pysync.RWMutex, queued writers drain", `^Drain/`, 2, "compiled", "sync", seconds, 25},
	{"pysync.Mutex, allocations", `^(Lock\b|Contended/goroutines=(2|8|256)/)`, 13, "compiled", "", allocs, 0},
	{"Handle, allocations", `^Lock\b`, 1, "handle", "", allocs, 0},
}
