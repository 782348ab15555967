//go:build amd64 || arm64

package cfunc

var addresses Addresses // the assembly gives it its value
