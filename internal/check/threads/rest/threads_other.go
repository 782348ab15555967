//go:build !linux

package rest

import (
	"errors"
	"time"
)

// Nap sleeps for d.
func Nap(d time.Duration) { time.Sleep(d) }

func readyThread() (allow func()) { return func() {} }

func othersSleep() bool { return false }

func canInspectThreads() error { return errors.New("only Linux shows what a thread is doing") }

func threadID() int { return 0 }

// NewThreads has failed before this could be called.
func asleepInC([]int) int { panic(canInspectThreads()) }
