package lockers

import (
	"strings"
	"sync"
	"testing"
)

// stages go from cheap to dear. Each program has a process of its own, so the whole search
// finds what a stage does.
var stages = []string{
	"rwmutex/unlock+waiting-read+write rwmutex/reading+read+brief rwmutex/read-context+context",
	`rwmutex/free+try rwmutex/free+try-read rwmutex/held+try rwmutex/held+try-read rwmutex/reading+try
	 rwmutex/unlock+rlocker mutex/try-unlock+lock mutex/look-unlock+lock rwmutex/held+read-context+context`,
	`rwmutex/unlock+instant rwmutex/unlock+forever rwmutex/unlock+waiting-meet+meet rwmutex/runlock+waiting-write+read
	 rwmutex/runlock+runlock+try rwmutex/unlock+write+brief rwmutex/runlock+waiting-write+try-read rwmutex/read+read`,
	`rwmutex/held+instant rwmutex/write+try-read rwmutex/try-at-end+unlock+brief rwmutex/unlock+meet+meet
	 rwmutex/six-leave+meet random`,
}

func searchStage(t *testing.T, create func() sync.Locker, stage string) {
	var only []string
	for name := range strings.FieldsSeq(stage) {
		only = append(only, "search/"+name)
	}
	check(t, create, only...)
}

// TestMutants is for the mutation run, which reads its reports. The first two are those of the sound locks.
func TestMutants(t *testing.T) {
	searchStage(t, func() sync.Locker { return new(Queue) }, strings.Join(stages, " "))
	searchStage(t, func() sync.Locker { return new(Monitor) }, strings.Join(stages, " "))
	for _, m := range mutants {
		t.Run(m.name, func(t *testing.T) {
			for _, stage := range stages {
				if !t.Failed() {
					searchStage(t, m.create, stage)
				}
			}
			// No search can prove an argument, so the cheap ones will do.
			if !t.Failed() && !m.argued {
				check(t, m.create, "search")
			}
		})
	}
}
