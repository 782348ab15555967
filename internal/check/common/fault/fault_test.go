package fault

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/check/common/program"
)

func TestArgumentsStayText(t *testing.T) {
	assert.Equal(t, "Lock aborts: 100%s", Aborts.With(program.Lock, "100%s").Summary())
}

func TestFaultsAreGroupedByCause(t *testing.T) {
	at := func(f Fault, site string, lock program.Object) Fault {
		f.Site, f.Lock = site, lock
		return f
	}
	owners, steps, words := TwoOwners.With(), StepsDiffer.With(1, 2, 3, 4, 5), WordsDiffer.With(5, 4, 3, 2, 1)
	assert.Equal(t, at(owners, "a.c:1", program.MutexA).Key(), at(owners, "a.c:1", program.MutexB).Key())
	assert.Equal(t, at(steps, "a.c:1", 0).Key(), at(words, "a.c:1", 0).Key(), "the differences at one line")
	assert.NotEqual(t, at(owners, "a.c:1", 0).Key(), at(owners, "a.c:2", 0).Key())
	assert.True(t, at(owners, "a.c:1", 0).Same(at(owners, "a.c:2", 0)), "lines move between trees")
	assert.False(t, DataRaceOn(program.KindMutex).Same(DataRaceOn(program.KindRaw)))
}
