//go:build cgo

package need

const cgo = true
