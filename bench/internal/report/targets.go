package report

import (
	"fmt"

	"github.com/pysync/pysync/bench/internal/cases"
)

// A target bounds one implementation's time against its fastest peer, over the
// cases whose names match a pattern.
type target struct {
	label, pattern, impl string
	peers                []string
	kind                 kind
	limit                float64
}

type kind int

const (
	geomean   kind = iota // of the ratios
	processor             // the highest ratio of processor time
	worst                 // the highest ratio
	noise                 // the ratio furthest from 1; it has no limit
	// The rest are not times.
	unfairness // the highest ratio of the peer's Jain's index to ours
	overtakes  // the most holds that began during one wait
	allocs     // the most allocations per operation
)

func targets() []target {
	sync := []string{"sync"}
	const crowds = `goroutines=(2|8|256)/`
	all := []target{
		{"Noise: sync.Mutex against itself, uncontended", `^Lock$`, "sync-again", sync, noise, 0},
		{"Noise: sync.Mutex against itself, contended", `^Contended/spin=0/` + crowds + `hold=short`, "sync-again", sync, noise, 0},
		{"Jobs shaped like programs, mean", `^Jobs/`, "pure", sync, geomean, 1},
		{"Jobs shaped like programs, worst", `^Jobs/`, "pure", sync, worst, 1.25},
		{"Their processor time, worst", `^Jobs/`, "pure", sync, processor, 1.5},
		{"Go's benchmarks of sync, mean", `^GoSync/`, "pure", sync, geomean, 1.05},
		{"Go's benchmarks of sync, worst", `^GoSync/`, "pure", sync, worst, 1.5},
		{"Two public modules' benchmarks, mean", `^(GoCache|ConcurrentMap)/`, "pure", sync, geomean, 1.05},
		{"pure.Mutex, uncontended, packed", `^Lock$`, "pure-packed", sync, worst, 1.3},
		{"pysync.Mutex, uncontended", `^Lock$`, "compiled", sync, worst, 1.5},
		{"Handle on foreign memory, uncontended", `^Lock$`, "handle", sync, worst, 2.5},
	}
	for _, spin := range cases.Spins {
		label := func(what string) string { return fmt.Sprintf("%s, spin %d", what, spin) }
		contended := fmt.Sprintf(`^Contended/spin=%d/`, spin)
		crowded := contended + `goroutines=(256|10000)/hold=short/outside=50`
		all = append(all,
			target{label("Crowds with work outside the lock, worst"), crowded, "pure", sync, worst, 1.1},
			target{label("The peer's fairness in them over ours, worst"), crowded, "pure", sync, unfairness, 1},
			target{label("Goroutines that only lock, mean"), contended + `.*/hold=short/outside=0`, "pure", sync, geomean, 0.8},
			target{label("pysync.Mutex, contended, worst"), contended, "compiled", sync, worst, 1.5},
			target{label("Handle, contended, worst"), contended, "handle", sync, worst, 1.5},
			target{label("LockContext, contended, worst"), fmt.Sprintf(`^Context/spin=%d/`, spin), "pure", []string{"pure-lock"}, worst, 1.2},
		)
	}
	return append(all,
		target{"RWMutex, uncontended, worst", `^Quick/op=RWMutex`, "pure", sync, worst, 1.1},
		target{"RWMutex, contended, worst", `^RWMutex/`, "pure", sync, worst, 1.25},
		target{"RWMutex, times overtaken, pure", `^Starve/`, "pure", nil, overtakes, 5},
		target{"RWMutex, times overtaken, compiled", `^Starve/`, "compiled", nil, overtakes, 5},
		target{"RWMutex, 10,000 writers drain, pure", `^Drain/writers=10000$`, "pure", sync, worst, 3},
		target{"RWMutex, 100,000 writers drain, pure", `^Drain/writers=100000$`, "pure", sync, worst, 3},
		target{"RWMutex, 10,000 writers drain, compiled", `^Drain/writers=10000$`, "compiled", sync, worst, 10},
		target{"RWMutex, 100,000 writers drain, compiled", `^Drain/writers=100000$`, "compiled", sync, worst, 10},
		target{"Finished OnceFlag", `/op=Once`, "pure", sync, worst, 1.1},
		target{"Set Event", `^SetEvent$`, "pure", []string{"channel"}, worst, 1.1},
		target{"Wake-up, large crowd, among 10,000", `^Wake/among=10000$`, "many", []string{"few"}, worst, 3},
		target{"Wake-up, large crowd, among all", `^Wake/among=all$`, "many", []string{"few"}, worst, 3},
		target{"Allocations, pure, uncontended", `^(Lock$|Quick/|SetEvent$)`, "pure", nil, allocs, 0},
		target{"Allocations, pysync.Mutex, uncontended", `^Lock$`, "compiled", nil, allocs, 0},
		target{"Allocations, handle, uncontended", `^Lock$`, "handle", nil, allocs, 0},
		target{"Allocations, pure.Mutex, contended", `^Contended/spin=0/` + crowds, "pure", nil, allocs, 0},
		target{"Allocations, pysync.Mutex, contended", `^Contended/spin=0/` + crowds, "compiled", nil, allocs, 0},
		target{"Allocations, steady untimed park", `^GoSync/name=Cond`, "pure", nil, allocs, 0},
	)
}
