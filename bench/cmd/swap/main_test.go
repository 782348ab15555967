package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlyTheImportsChange(t *testing.T) {
	const source = "package p\n\nimport (\n\t\"sync\"\n\t\"sync/atomic\"\n)\n\nvar m, n, s = new(sync.Mutex), " +
		"new(atomic.Bool), \"sync\"\n"
	name := filepath.Join(t.TempDir(), "p.go")
	require.NoError(t, os.WriteFile(name, []byte(source), 0o600))
	text, err := rewrite(name, "a/sync")
	require.NoError(t, err)
	assert.Equal(t, "package p\n\nimport _ \"github.com/pysync/pysync/pure\"\n\nimport (\n\t\"a/sync\"\n"+
		source[len("package p\n\nimport (\n\t\"sync\"\n"):], string(text))
}
