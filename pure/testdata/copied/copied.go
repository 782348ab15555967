// Package copied copies every lock, for go vet to report.
package copied

import "github.com/pysync/pysync/pure"

func Mutex(pure.Mutex)                     {}
func Event(pure.Event)                     {}
func OnceFlag(pure.OnceFlag)               {}
func RWMutex(pure.RWMutex)                 {}
func RecursiveMutex(pure.RecursiveMutex)   {}
func SeqLock(pure.SeqLock)                 {}
func RawMutex(pure.RawMutex)               {}
func CriticalSection(pure.CriticalSection) {}
func Thread(pure.Thread)                   {}
func Cond(pure.Cond)                       {}
func WaitGroup(pure.WaitGroup)             {}
