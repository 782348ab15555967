package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const text = `cpu: <fast>
BenchmarkA/n=1/impl=sync-2 1 10 ns/op 3 overtakes
BenchmarkA/n=1/impl=pure-2 1 20 ns/op 75 overtakes
BenchmarkA/n=1/impl=sync-again-2 1 99 ns/op
BenchmarkA/n=2/impl=sync 1 10 ns/op 500 overtakes
BenchmarkA/n=2/impl=pure 1 80 ns/op 600 overtakes
BenchmarkA/n=3/impl=pure 1 999 ns/op
`

func TestVerdicts(t *testing.T) {
	name := filepath.Join(t.TempDir(), "samples.txt")
	require.NoError(t, os.WriteFile(name, []byte(text), 0o600))
	s, cpu, err := read([]string{name, name})
	require.NoError(t, err)

	times := target{"Times", "^A/", 2, "pure", "sync", seconds, 5}
	mean, worst := s.mean(times), s.worst(times)
	assert.InDelta(t, 4, mean.median, 1e-9)
	assert.Equal(t, []string{"met", "MISSED", "A/n=2"}, []string{mean.verdict(), worst.verdict(), worst.where})

	counts := s.worst(target{"Counts", "^A/", 3, "pure", "sync", overtakes, 2})
	assert.Equal(t, 1.5, counts.median, "75 against at least 50")
	assert.Equal(t, "only 2 of 3 cases", counts.verdict())

	rows := []row{mean, counts, s.worst(target{"None", "^B", 1, "pure", "sync", seconds, 1})}
	var table strings.Builder
	require.NoError(t, writeTable(&table, rows))
	assert.Contains(t, table.String(), "1 of 3 targets were not measured")
	svg := string(chart(rows, cpu))
	assert.Contains(t, svg, "Times, mean")
	assert.Contains(t, svg, "&lt;fast&gt;")
	assert.NotRegexp(t, "Counts|None", svg)
}
