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
	geomean kind = iota // of the ratios
	worst               // the highest ratio
	noise               // the ratio furthest from 1; it has no limit
	allocs              // the most allocations per operation
)

func targets() []target {
	sync := []string{"sync"}
	const crowds = `goroutines=(2|8|256)/`
	all := []target{
		{"Noise: sync.Mutex against itself, uncontended", `^Lock$`, "sync-again", sync, noise, 0},
		{"Noise: sync.Mutex against itself, contended", `^Contended/spin=0/` + crowds + `hold=short`, "sync-again", sync, noise, 0},
		{"pure.Mutex, uncontended, packed", `^Lock$`, "pure-packed", sync, worst, 1.4},
		{"pysync.Mutex, uncontended", `^Lock$`, "compiled", sync, worst, 1.5},
		{"Handle on foreign memory, uncontended", `^Lock$`, "handle", sync, worst, 2.5},
	}
	for _, spin := range cases.Spins {
		label := func(what string) string { return fmt.Sprintf("%s, spin %d", what, spin) }
		contended := fmt.Sprintf(`^Contended/spin=%d/`, spin)
		few := contended + `goroutines=(2|8)/hold=short`
		all = append(all,
			target{label("pure.Mutex, contended, mean"), contended + crowds + `hold=short`, "pure", sync, geomean, 0.8},
			target{label("pure.Mutex, contended, worst"), contended + crowds + `hold=short`, "pure", sync, worst, 1.25},
			target{label("LockContext, contended, worst"), fmt.Sprintf(`^Context/spin=%d/`, spin), "pure", []string{"channel", "semaphore"}, worst, 0.2},
			target{label("pysync.Mutex, contended, worst"), few, "compiled", []string{"c-threads"}, worst, 1.5},
			target{label("Handle, contended, worst"), few, "handle", []string{"c-threads"}, worst, 1.5},
		)
	}
	return append(all,
		target{"RWMutex, uncontended, worst", `^Quick/op=RWMutex`, "pure", sync, worst, 1.1},
		target{"RWMutex, contended, worst", `^RWMutex/`, "pure", sync, worst, 1.1},
		target{"Cond, worst", `/op=Cond`, "pure", sync, worst, 1.1},
		target{"WaitGroup, worst", `/op=WaitGroup`, "pure", sync, worst, 1.1},
		target{"Finished OnceFlag", `/op=Once`, "pure", sync, worst, 1.1},
		target{"Set Event", `^SetEvent$`, "pure", []string{"channel"}, worst, 1.1},
		target{"Wake-up, large crowd, among 10,000", `^Wake/among=10000$`, "many", []string{"few"}, worst, 3},
		target{"Wake-up, large crowd, among all", `^Wake/among=all$`, "many", []string{"few"}, worst, 3},
		target{"Allocations, pure, uncontended", `^(Lock$|Quick/|SetEvent$)`, "pure", nil, allocs, 0},
		target{"Allocations, pysync.Mutex, uncontended", `^Lock$`, "compiled", nil, allocs, 0},
		target{"Allocations, handle, uncontended", `^Lock$`, "handle", nil, allocs, 0},
		target{"Allocations, steady untimed park", `^Sleep/op=Cond`, "pure", nil, allocs, 0},
	)
}
