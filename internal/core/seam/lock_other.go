//go:build !amd64

package seam

const byteLocks = false

var lockByte, unlockByte func(p *uint8, slow func(*uint8)) // never called: every use is behind byteLocks
