package control

import "slices"

// EndAll ends every goroutine but the program's threads, and forgets what they have left.
func EndAll() {
	for _, b := range background {
		active = append(active, b.members...)
	}
	for _, g := range slices.Clone(active[threads:]) {
		if g != nil {
			g.kill()
		}
	}
	active, background, observed = active[:threads], nil, Observations{}
	clear(timers)
}

// StartAfresh makes the next schedule the first of a search.
func StartAfresh() {
	EndAll()
	fromFactory, schedules, retired, roundsDue, regrouped = nil, 0, nil, firstRounds, false
	clear(foreground)
	clear(firstLeft)
	clear(promotedInFactory)
}

// SetJob puts the process under control, or with "" takes it out.
func SetJob(text string) { job = text }

// InBackground returns how many groups of goroutines are there.
func InBackground() int { return len(background) }
