//go:build !pygil_disabled

package seam

const spinCount = 0
