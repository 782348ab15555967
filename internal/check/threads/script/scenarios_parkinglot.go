package script

import (
	"fmt"
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/port"
)

var parkScenarios = []*Scenario{
	{Name: "parking-lot/unpark", claim: "an unpark wakes the oldest waiter, and is told its argument and whether any remain", needs: port.Exact, script: `
		t0 Unpark W1 -> (<nil>, false)
		t1 Park W1   -> waits
		t2 Park W1   -> waits
		t0 Unpark W1 -> (t1, true), t1 ParkOK
		t0 Unpark W1 -> (t2, false), t2 ParkOK`},
	{Name: "parking-lot/widths", claim: "a park compares all of its word and nothing beside it", script: `
		t1 ParkStale W1   -> ParkAgain
		t1 ParkStale W2   -> ParkAgain
		t1 ParkStale W4   -> ParkAgain
		t1 ParkStale W8   -> ParkAgain
		t1 ParkBriefly W1 -> ParkTimeout
		t1 ParkBriefly W2 -> ParkTimeout
		t1 ParkBriefly W4 -> ParkTimeout
		t1 ParkBriefly W8 -> ParkTimeout
		t0 Unpark W8      -> (<nil>, false)`},
	{Name: "parking-lot/shared-bucket", claim: "waiters are woken by address, but counted by bucket", needs: port.Exact, script: `
		t1 Park W8      -> waits
		t0 Unpark W1    -> (<nil>, false)
		t2 Park W1      -> waits
		t0 Unpark W1    -> (t2, true), t2 ParkOK
		t2 Park W1      -> waits
		t3 ParkLong W1  -> waits
		t0 UnparkAll W1 -> ok, t2 ParkOK, t3 ParkOK
		t0 Unpark W8    -> (t1, false), t1 ParkOK`},
	{Name: "parking-lot/callback-panics", claim: "an unpark whose callback panics still wakes its waiter and frees the bucket", script: `
		t1 Park W1            -> waits
		t0 !UnparkAndPanic W1 -> panics, t1 ParkOK
		t1 Park W1            -> waits
		t0 Unpark W1          -> (t1, false), t1 ParkOK`},
	// gh-114944
	{Name: "parking-lot/timeouts-race-unpark", claim: "a waiter that an unpark chose reports OK even as it times out, and none stays queued", needs: port.ParkingLot, run: timeoutsRaceUnpark},
}

func timeoutsRaceUnpark(l *lab) error {
	const waiters, rounds, word = 32, 40, program.Word32
	for round := range rounds {
		var status [waiters]int64
		var chosen []int64
		unparkOne := func(a *actor) {
			if woken := a.call(program.Unpark, word) >> 1; woken > 0 {
				chosen = append(chosen, woken-1)
			}
		}
		err := l.crowd(waiters+1, true, func(i int, a *actor) error {
			if i < waiters {
				status[i] = a.Perform(&program.Call{Op: program.Park, On: word, Value: int64(patternOf(word)), Timeout: time.Duration(i*round) * time.Microsecond})
				return nil
			}
			time.Sleep(time.Duration(round) * 10 * time.Microsecond) // aims at the timeouts; any moment is valid
			for range waiters / 4 {
				unparkOne(a)
			}
			a.call(program.UnparkAll, word)
			return nil
		})
		if err != nil {
			return fmt.Errorf("%d threads call Park with a timeout, while one calls Unpark and then UnparkAll: %w", waiters, err)
		}
		for _, i := range chosen {
			if status[i] != program.OK {
				return fmt.Errorf("a waiter that Unpark chose returned %s", resultOf(program.Park, status[i]).text)
			}
		}
		for _, s := range status {
			if s != program.OK && s != program.No {
				return fmt.Errorf("a waiter returned %s", resultOf(program.Park, s).text)
			}
		}
		chosen = nil
		if err := l.crowd(1, false, func(_ int, a *actor) error { unparkOne(a); return nil }); err != nil {
			return err
		}
		if chosen != nil {
			return fmt.Errorf("waiter %d had returned, but was still in the queue", chosen[0])
		}
	}
	return nil
}
