package main

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func output(lines string) []byte {
	return fmt.Appendf(nil, `{"files": [{"file": "cpython/Python/lock.c", "lines": [%s]},
		{"file": "parking_lot.c"}, {"file": "critical_section.c"}, {"file": "explore.c", "lines": [{"line_number": 1}]}]}`, lines)
}

func TestGapsAreWhatNoBuildTakes(t *testing.T) {
	taken := coverage{}
	require.NoError(t, taken.add(output(`{"line_number": 1}, {"line_number": 2},
		{"line_number": 3, "count": 1, "branches": [{"count": 1}, {}, {}]}`)))
	require.NoError(t, taken.add(output(`{"line_number": 1, "count": 5}, {"line_number": 2},
		{"line_number": 3, "count": 1, "branches": [{}, {"count": 1}, {}]}`)))
	assert.Equal(t, []string{"lock.c:2, the line", "lock.c:3, 1 of 3 branches"}, taken.gaps())
	assert.ErrorContains(t, taken.add([]byte(`{}`)), "nothing of lock.c")
}

func TestTheListMustBeExact(t *testing.T) {
	listed := exceptions("| `lock.c:2` | the line | why |\n| `lock.c:3` | the line | |\n| `lock.c:4` | the line | why |\n")
	complaints := compare([]string{"lock.c:2, the line", "lock.c:3, the line"}, listed)
	require.Len(t, complaints, 2)
	assert.Regexp(t, `^not taken.*lock.c:3`, complaints[0], "a row without a reason does not count")
	assert.Regexp(t, `^listed.*lock.c:4`, complaints[1])
}
