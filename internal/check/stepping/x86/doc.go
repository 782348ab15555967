// Package x86 runs this process's own machine code one instruction at a time, on
// Linux for amd64, with registers that belong to no thread.
//
// The processor can do that by itself, with its trap flag, but a trap costs as much
// as a thousand instructions. So the commonest ones are interpreted, and the processor
// runs the rest: as a copy with a jump after it, or else with the trap flag. A test holds
// the interpreter to the processor.
package x86
