package gate

import "time"

// pollEvery is the poller's shortest period. With many lines it is longer, so
// that polling takes at most a tenth of one core.
const pollEvery = time.Millisecond

// poll runs while any head waits.
func poll() {
	for pause := pollEvery; ; {
		time.Sleep(pause)
		mu.Lock()
		if waiting.Load() == 0 {
			polling = false
			mu.Unlock()
			return
		}
		start := time.Now()
		dealOut()
		for lock, h := range heads {
			if h.Ready(lock) {
				h.wake()
			}
		}
		mu.Unlock()
		pause = max(pollEvery, 10*time.Since(start))
	}
}
