package conformance

import (
	"fmt"
	"time"

	"github.com/pysync/pysync/pure"
)

var parkScenarios = []*scenario{
	{name: "parking-lot/unpark", claim: "an unpark wakes the oldest waiter, and is told its argument and whether any remain", script: `
		t0 Unpark W1 -> (<nil>, false)
		t1 Park W1   -> waits
		t2 Park W1   -> waits
		t0 Unpark W1 -> (t1, true), t1 ParkOK
		t0 Unpark W1 -> (t2, false), t2 ParkOK`},
	{name: "parking-lot/widths", claim: "a park compares all of its word and nothing beside it", script: `
		t1 ParkStale W1   -> ParkAgain
		t1 ParkStale W2   -> ParkAgain
		t1 ParkStale W4   -> ParkAgain
		t1 ParkStale W8   -> ParkAgain
		t1 ParkBriefly W1 -> ParkTimeout
		t1 ParkBriefly W2 -> ParkTimeout
		t1 ParkBriefly W4 -> ParkTimeout
		t1 ParkBriefly W8 -> ParkTimeout
		t0 Unpark W8      -> (<nil>, false)`},
	{name: "parking-lot/shared-bucket", claim: "waiters are woken by address, but counted by bucket", script: `
		t1 Park W8      -> waits
		t0 Unpark W1    -> (<nil>, false)
		t2 Park W1      -> waits
		t0 Unpark W1    -> (t2, true), t2 ParkOK
		t2 Park W1      -> waits
		t3 ParkLong W1  -> waits
		t0 UnparkAll W1 -> ok, t2 ParkOK, t3 ParkOK
		t0 Unpark W8    -> (t1, false), t1 ParkOK`},
	{name: "parking-lot/callback-panics", claim: "an unpark whose callback panics still wakes its waiter and frees the bucket", script: `
		t1 Park W1            -> waits
		t0 !UnparkAndPanic W1 -> panics, t1 ParkOK
		t1 Park W1            -> waits
		t0 Unpark W1          -> (t1, false), t1 ParkOK`},
	// gh-114944
	{name: "parking-lot/timeouts-race-unpark", claim: "a waiter that an unpark chose reports OK even as it times out, and none stays queued", needs: hasParkingLot, run: timeoutsRaceUnpark},
}

func timeoutsRaceUnpark(l *lab) error {
	const waiters, rounds = 32, 40
	w := named[word](l, "W4")
	for round := range rounds {
		var status [waiters]pure.ParkStatus
		var chosen []int
		unparkOne := func() {
			w.lot.Unpark(w.at, func(arg any, _ bool) {
				if i, ok := arg.(int); ok {
					chosen = append(chosen, i)
				}
			})
		}
		err := l.crowd(waiters+1, true, func(i int, _ *actor) error {
			if i < waiters {
				status[i] = w.lot.Park(w.at, w.size, w.value(), time.Duration(i*round)*time.Microsecond, i)
				return nil
			}
			time.Sleep(time.Duration(round) * 10 * time.Microsecond) // aims at the timeouts; any moment is valid
			for range waiters / 4 {
				unparkOne()
			}
			w.lot.UnparkAll(w.at)
			return nil
		})
		if err != nil {
			return fmt.Errorf("%d threads call Park with a timeout, while one calls Unpark and then UnparkAll: %w", waiters, err)
		}
		for _, i := range chosen {
			if status[i] != pure.ParkOK {
				return fmt.Errorf("a waiter that Unpark chose returned %v", status[i])
			}
		}
		for _, s := range status {
			if s != pure.ParkOK && s != pure.ParkTimeout {
				return fmt.Errorf("a waiter returned %v", s)
			}
		}
		chosen = nil
		if err := l.crowd(1, false, func(int, *actor) error { unparkOne(); return nil }); err != nil {
			return err
		}
		if chosen != nil {
			return fmt.Errorf("waiter %d had returned, but was still in the queue", chosen[0])
		}
	}
	return nil
}
