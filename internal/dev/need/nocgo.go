//go:build !cgo

package need

const cgo = false
