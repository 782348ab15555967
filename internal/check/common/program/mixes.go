package program

import "slices"

// The other programs each aim at something. These are there for what nobody
// thought of: every way to give three threads parts from a list.

type part struct {
	name string
	body block
}

func mixes() []*Program {
	return slices.Concat(
		mix("mutex", Program{Interrupts: 1},
			part{"lock", locked(a)},
			part{"try", seq(tryLocked(a), tryLocked(a))},
			part{"timed", lockedWithin(a, long, Signals)}),
		mix("mutex+spin", Program{Spin: true},
			part{"twice", seq(locked(a), locked(a))},
			part{"short", lockedWithin(a, short, 0)},
			part{"nested", locked(c, timedLock)}),
		mix("raw", Program{Interrupts: 2},
			part{"once", raw},
			part{"twice", rawTwice}),
		mix("event", Program{},
			part{"notify", notify},
			part{"timed", seq(waitWithin(long, 0).givesUp(), notify)},
			part{"poll", seq(waitWithin(0, 0), isSet, notify)}),
		mix("once", Program{Interrupts: 1},
			part{"succeeds", succeeds},
			part{"fails", fails},
			part{"retries", seq(fails, succeeds)}),
		mix("rw", Program{Interrupts: 1},
			part{"read", seq(reading(), reading())},
			part{"write", writing()},
			part{"both", seq(writing(), reading())}),
		mix("section", Program{},
			part{"ab", section(a, section(b))},
			part{"ba", section(b, section(a))},
			part{"pair", section2(b, a)},
			part{"detach", section(a, detach, attach)}),
	)
}

// mix returns a program for each choice of three parts, with the settings of like.
// Threads are alike, so the order of the parts does not matter.
func mix(family string, like Program, parts ...part) []*Program {
	var programs []*Program
	for i, x := range parts {
		for j, y := range parts[i:] {
			for _, z := range parts[i+j:] {
				p := named("mix/"+family+"/"+x.name+"-"+y.name+"-"+z.name, x.body, y.body, z.body)
				p.Mixed, p.Spin, p.Interrupts = true, like.Spin, like.Interrupts
				programs = append(programs, p)
			}
		}
	}
	return programs
}
