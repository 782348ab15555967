package explore

import (
	"context"
	"runtime"
	"sync"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/cside"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
)

// An Oracle says which outcomes real C can reach. It runs the C in this process,
// so it needs a C compiler but no worker, build tag or cgo, and is only for source
// that is trusted not to crash. Its methods are safe for concurrent use.
type Oracle struct {
	// Release is a pinned version, or "unpinned".
	Release string

	sides map[variant]*cside.Side
}

// inProcess guards package cside.
var inProcess sync.Mutex

// NewOracle builds and loads the lock files in source.
func NewOracle(ctx context.Context, source string) (*Oracle, error) {
	if err := worker.Supported(); err != nil {
		return nil, err
	}
	t := subject{dir: source}
	err := t.build(ctx, plainVariants)
	if err != nil {
		return nil, err
	}
	inProcess.Lock()
	defer inProcess.Unlock()
	o := &Oracle{t.release, map[variant]*cside.Side{}}
	for v, path := range t.libraries {
		o.sides[v], err = cside.Open(path, program.C)
		if err != nil {
			return nil, err
		}
	}
	return o, nil
}

func (o *Oracle) side(p *program.Program) *cside.Side { return o.sides[variant{spin: p.Spin}] }

// Search searches p, which C must be able to run.
func (o *Oracle) Search(p *program.Program, plan sched.Plan) sched.Result {
	inProcess.Lock()
	defer inProcess.Unlock()
	// A stopped C thread may have kept the address of errno.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	side := sched.Side(o.side(p))
	if plan.Order == sched.EveryState {
		side = o.side(p).Stateful()
	}
	return sched.Search(p, []sched.Side{side}, new(sched.SharedProgress), plan, func(*sched.Finding) {})
}
