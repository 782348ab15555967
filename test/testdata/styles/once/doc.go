// Package once is where a test lays the example of docs/own-tests.md.
package once
