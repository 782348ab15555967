package cases

import (
	"fmt"
	"os/exec"
	"runtime"
	"strings"

	"github.com/pysync/pysync/bench/internal/cthreads"
)

// A short hold is one increment, and a long one about 2 µs more.
var holds = []struct {
	name  string
	steps int
}{{"short", 0}, {"long", 2000}}

// someWork is the multiply-adds between turns, where there are any.
const someWork = 50

// maxCThreads is the largest crowd that is also run as OS threads.
const maxCThreads = 256

func mutexCases(spin int) (all []Case) {
	for _, goroutines := range []int{2, 8, 256, 10_000} {
		for _, hold := range holds {
			for _, outside := range []int{0, someWork} {
				l := load{goroutines: goroutines, hold: hold.steps, outside: outside}
				impls := []Impl{l.impl("sync", syncTurn), l.impl("pure", pureTurn), l.impl("compiled", compiledTurn), l.impl("handle", handleTurn)}
				if goroutines <= maxCThreads {
					impls = append(impls, Impl{"c-threads", l.onCThreads})
				}
				if goroutines <= maxCThreads && spin == 0 {
					impls = append(impls, Impl{RustPeer, l.onRustThreads})
				}
				if spin == 0 {
					impls = append(impls, l.impl("sync-again", syncTurn), l.impl("semaphore", semaphoreTurn))
					impls = append(impls, l.blockingPeers()...)
				}
				all = append(all, Case{fmt.Sprintf("Contended/spin=%d/goroutines=%d/hold=%s/outside=%d", spin, goroutines, hold.name, outside), impls})
			}
		}
	}
	return all
}

func (l load) blockingPeers() []Impl {
	peers := []Impl{l.impl("channel", channelTurn)}
	if runtime.GOOS == "linux" {
		peers = append(peers, l.impl("futex", futexTurn))
	}
	return peers
}

func waitCases(spin int) (all []Case) {
	for _, goroutines := range []int{8, 256, 10_000} {
		for _, hold := range holds {
			l := load{goroutines: goroutines, hold: hold.steps, outside: someWork, timeWaits: true}
			impls := []Impl{l.impl("sync", syncTurn), l.impl("pure", pureTurn), l.impl("compiled", compiledTurn)}
			if spin == 0 {
				impls = append(impls, l.blockingPeers()...)
			}
			all = append(all, Case{fmt.Sprintf("Waits/spin=%d/goroutines=%d/hold=%s", spin, goroutines, hold.name), impls})
		}
	}
	return all
}

func contextCases(spin int) (all []Case) {
	for _, goroutines := range []int{2, 256} {
		for _, outside := range []int{0, someWork} {
			l := load{goroutines: goroutines, outside: outside}
			all = append(all, Case{fmt.Sprintf("Context/spin=%d/goroutines=%d/outside=%d", spin, goroutines, outside), []Impl{
				l.impl("pure-lock", pureTurn), l.impl("pure", pureContextTurn),
				l.impl("compiled", compiledContextTurn), l.impl("channel", selectTurn),
			}})
		}
	}
	return all
}

func rwCases() (all []Case) {
	for _, goroutines := range []int{2, 8, 256} {
		for _, percent := range []int64{0, 1, 10} {
			l := load{goroutines: goroutines, outside: someWork}
			writes := func(m *member) bool { return m.turns%100 < percent }
			all = append(all, Case{fmt.Sprintf("RWMutex/goroutines=%d/writes=%d%%", goroutines, percent), []Impl{
				l.impl("sync", func(Env) turn { return syncRWTurn(writes) }),
				l.impl("pure", func(Env) turn { return pureRWTurn(writes) }),
				l.impl("rbmutex", func(Env) turn { return biasedTurn(writes) }),
			}})
		}
	}
	return all
}

func (l load) impl(name string, newTurn func(Env) turn) Impl {
	return Impl{name, func(env Env) (Sample, error) { return l.run(env.CrowdTime, newTurn(env)) }}
}

func (l load) onCThreads(env Env) (s Sample, err error) {
	s.Ops, s.Elapsed, err = cthreads.Run(env.Reference, cthreads.Load{
		Threads: l.goroutines, Hold: l.hold, Outside: l.outside, Warm: warmUp(env.CrowdTime), Measure: env.CrowdTime,
	})
	return s, err
}

// RustPeer is the name of the Impl that needs Env.RustPeer.
const RustPeer = "parking_lot"

func (l load) onRustThreads(env Env) (s Sample, err error) {
	if env.RustPeer == "" {
		return s, ErrSkipped
	}
	args := fmt.Sprint(l.goroutines, l.hold, l.outside, int64(warmUp(env.CrowdTime)), int64(env.CrowdTime))
	out, err := exec.Command(env.RustPeer, strings.Fields(args)...).Output()
	if err == nil {
		_, err = fmt.Sscan(string(out), &s.Ops, &s.Elapsed)
	}
	return s, err
}
