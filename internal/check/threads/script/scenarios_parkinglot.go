package script

import (
	"github.com/pysync/pysync/internal/check/threads/port"
)

var parkScenarios = []*Scenario{
	{Name: "parking-lot/unpark", needs: port.Exact,
		claim: "an unpark wakes the oldest waiter, and is told its argument and whether any remain", script: `
		t1 Unpark W1 -> nobody, more=false
		t2 Park W1   -> waits
		t3 Park W1   -> waits
		t1 Unpark W1 -> T2, more=true, t2 ok
		t1 Unpark W1 -> T3, more=false, t3 ok`},
	{Name: "parking-lot/widths", claim: "a park compares all of its word and nothing beside it", script: `
		t2 Park W1 stale -> again
		t2 Park W2 stale -> again
		t2 Park W4 stale -> again
		t2 Park W8 stale -> again
		t2 Park W1 50us  -> timeout
		t2 Park W2 50us  -> timeout
		t2 Park W4 50us  -> timeout
		t2 Park W8 50us  -> timeout
		t1 Unpark W8     -> nobody, more=false`},
	{Name: "parking-lot/shared-bucket", needs: port.Exact,
		claim: "waiters are woken by address, but counted by bucket", script: `
		t2 Park W8      -> waits
		t1 Unpark W1    -> nobody, more=false
		t3 Park W1      -> waits
		t1 Unpark W1    -> T3, more=true, t3 ok
		t3 Park W1      -> waits
		t4 Park W1 24h  -> waits
		t1 UnparkAll W1 -> ok, t3 ok, t4 ok
		t1 Unpark W8    -> T2, more=false, t2 ok`},
	{Name: "parking-lot/callback-panics",
		claim: "an unpark whose callback panics still wakes its waiter and frees the bucket", script: `
		t2 Park W1    -> waits
		t1 !Unpark W1 -> panics, t2 ok
		t2 Park W1    -> waits
		t1 Unpark W1  -> T2, more=false, t2 ok`},
}
