// Package search tests "pysync test" as its users run it: as a command, on the ports
// in ../testdata, which are modules of their own.
package search
