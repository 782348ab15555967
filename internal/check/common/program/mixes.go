package program

import "slices"

// The other programs each aim at something. These are there for what nobody
// thought of: every way to give three threads parts from a list.

type part struct {
	name string
	body block
}

func mixes() []*Program {
	interrupted := func(p *Program) { p.interrupted(1) }
	succeeds, fails := valued(Do, Once, OK), valued(Do, Once, No)
	notify := call(Notify, Event)
	return slices.Concat(
		mix("mutex", interrupted,
			part{"lock", locked(a)},
			part{"try", seq(tryLocked(a), tryLocked(a))},
			part{"timed", lockedWithin(a, long, Signals)}),
		mix("mutex+spin", func(p *Program) { p.spinning() },
			part{"twice", seq(locked(a), locked(a))},
			part{"short", lockedWithin(a, short, 0)},
			part{"nested", locked(c, lockedWithin(a, long, 0))}),
		mix("raw", func(p *Program) { p.interrupted(2) },
			part{"once", raw},
			part{"twice", seq(raw, raw)}),
		mix("event", func(*Program) {},
			part{"notify", notify},
			part{"timed", seq(timed(EventWaitTimed, Event, long, 0).givesUp(), notify)},
			part{"poll", seq(timed(EventWaitTimed, Event, 0, 0), call(IsSet, Event), notify)}),
		mix("once", interrupted,
			part{"succeeds", succeeds},
			part{"fails", fails},
			part{"retries", seq(fails, succeeds)}),
		mix("rw", interrupted,
			part{"read", seq(reading(), reading())},
			part{"write", writing()},
			part{"both", seq(writing(), reading())}),
		mix("section", func(p *Program) { p.attached() },
			part{"ab", section(a, section(b))},
			part{"ba", section(b, section(a))},
			part{"pair", section2(b, a)},
			part{"detach", section(a, detach, attach)}),
	)
}

// mix returns a program for each choice of three parts. Threads are alike, so
// the order of the parts does not matter.
func mix(family string, setUp func(*Program), parts ...part) []*Program {
	var programs []*Program
	for i, x := range parts {
		for j, y := range parts[i:] {
			for _, z := range parts[i+j:] {
				p := named("mix/"+family+"/"+x.name+"-"+y.name+"-"+z.name, x.body, y.body, z.body)
				p.Mixed = true
				setUp(p)
				programs = append(programs, p)
			}
		}
	}
	return programs
}
