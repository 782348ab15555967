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
	at := func(f Fault, site string) Fault {
		f.Site = site
		return f
	}
	owners, steps, words := TwoOwners.With(), StepsDiffer.With(1, 2, 3, 4, 5), WordsDiffer.With(5, 4, 3, 2, 1)
	assert.Equal(t, at(owners, "a.c:1").Key(), at(Fault{Kind: TwoOwners}, "a.c:1").Key())
	assert.Equal(t, at(steps, "a.c:1").Key(), at(words, "a.c:1").Key(), "the differences at one line")
	assert.NotEqual(t, at(owners, "a.c:1").Key(), at(owners, "a.c:2").Key())
	assert.True(t, at(owners, "a.c:1").Same(at(owners, "a.c:2")), "lines move between trees")
	assert.False(t, DataRaceOn(program.KindMutex).Same(DataRaceOn(program.KindRaw)))
}
