package verdict

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func namesAfter(waivers []string, met ...Name) (names []string) {
	v := Verdict{Waivers: waivers}
	for _, name := range met {
		v.Add(Finding{Name: name})
	}
	v.Conclude()
	for _, f := range v.Findings {
		names = append(names, fmt.Sprint(f.Name, " ", f.Fails()))
	}
	return names
}

func TestACauseTakesInItsEffects(t *testing.T) {
	lot, mutex, twoInside := Name{ParkingLot, LostWakeUp}, Name{Mutex, WrongResult}, Name{Mutex, Exclusion}
	assert.Equal(t, []string{"parking-lot/lost-wake-up true"}, namesAfter(nil, lot, mutex))
	assert.Equal(t, []string{"parking-lot/lost-wake-up true"}, namesAfter(nil, mutex, lot), "the effect was met first")
	assert.Equal(t, []string{"parking-lot/lost-wake-up true", "mutex/exclusion true"}, namesAfter(nil, lot, twoInside))
}

func TestNoWaivedDifferenceHidesABrokenPromise(t *testing.T) {
	for harmless, about := range symptoms {
		for harmful, other := range symptoms {
			for below := range BuiltOn {
				for above := range BuiltOn {
					waived, broken := Name{below, harmless}, Name{above, harmful}
					if about.rank != Promise && other.rank == Promise {
						require.Contains(t, namesAfter([]string{waived.String()}, waived, broken, waived),
							broken.String()+" true", waived)
					}
				}
			}
		}
	}
}

func TestAHangIsNeverWaivedIntoAPass(t *testing.T) {
	v := Verdict{Waivers: []string{"mutex/hang", "unfinished", "mutex/order"}}
	assert.True(t, v.Add(Finding{Name: Name{Mutex, Hang}}))
	assert.False(t, v.Add(Finding{Name: Name{Symptom: Unfinished}}))
	assert.Equal(t, []string{"mutex/order"}, v.Conclude())
	assert.Equal(t, "unfinished", v.Findings[0].String())
	assert.True(t, v.Fails())
}
