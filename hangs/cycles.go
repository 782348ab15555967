package hangs

import "slices"

// A want is what waiters have in common if the same threads hold them up. The search
// goes from want to want, so that a crowd on one lock costs no more than one waiter.
type want struct {
	lock   *Lock
	shared bool
}

// blockers returns the threads that hold up w.
func (w want) blockers() []Use {
	if !w.shared || len(w.lock.Holders) > 0 && !w.lock.Holders[0].Shared {
		return w.lock.Holders
	}
	// Readers do not keep a reader out, but a writer that waits for them does.
	i := slices.IndexFunc(w.lock.Waiters, func(u Use) bool { return !u.Shared })
	if i >= 0 {
		return w.lock.Waiters[i : i+1]
	}
	return nil
}

// cycles returns at least one cycle from each group of waits that hold each other up.
func cycles(locks []Lock) (found []Cycle) {
	wants := map[string]want{} // by thread
	for i := range locks {
		for _, u := range locks[i].Waiters {
			wants[u.Name] = want{&locks[i], u.Shared}
		}
	}
	const finished = -1
	depth := map[want]int{} // the length of path while a want is being searched
	var path Cycle
	var visit func(thread string)
	visit = func(thread string) {
		w, waits := wants[thread]
		if !waits {
			return
		}
		link := Link{thread, w.lock.Name}
		at, seen := depth[w]
		switch {
		case !seen:
			path = append(path, link)
			depth[w] = len(path)
			for _, u := range w.blockers() {
				visit(u.Name)
			}
			path, depth[w] = path[:len(path)-1], finished
		case at != finished:
			// The search may have come to w through a bystander. This thread is in the circle.
			found = append(found, append(Cycle{link}, path[at:]...))
		}
	}
	for _, l := range locks {
		for _, u := range l.Waiters {
			visit(u.Name)
		}
	}
	return found
}
