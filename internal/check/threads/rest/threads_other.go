//go:build !linux

package rest

import "errors"

func holdPreemption() (allow func()) { return func() {} }

func othersSleep() bool { return false }

func canInspectThreads() error { return errors.New("only Linux shows what a thread is doing") }

// Watch has failed before these could be called.

func threadID() int       { panic(canInspectThreads()) }
func asleepInC([]int) int { panic(canInspectThreads()) }
