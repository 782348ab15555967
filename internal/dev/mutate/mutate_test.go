package mutate

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestChangesOfC(t *testing.T) {
	assert.Equal(t, []change{
		{"negated", "  if (!(p->n > m && q)) {"},
		{"> → >=", "  if (p->n >= m && q) {"},
		{"&& → ||", "  if (p->n > m || q) {"},
	}, changesOfC("  if (p->n > m && q) {"))
	assert.Equal(t, []change{{"deleted", ";"}}, changesOfC(`  say("a == b", /* 1 */ x);`))
	assert.Empty(t, changesOfC("  assert(x == 1);"))
}

func TestMutantsOfGoAreNamedWithoutLines(t *testing.T) {
	const body = `func (m *T) f(v int) {
	if v == 0 {
		misuse.Panic("f", "zero")
	}
	race.Acquire(m)
	if v < 3 {
		m.n++
	}
	m.n++
}
`
	for _, head := range []string{"package p\n", "package p\n\n\n"} {
		mutants, err := mutantsOfGo("p.go", []byte(head+body))
		require.NoError(t, err)
		var keys []string
		for _, m := range mutants {
			keys = append(keys, m.Name)
		}
		require.Equal(t, []string{"T.f `m.n++` deleted", "T.f `v < 3` negated", "T.f `v < 3` < → <=", "T.f `m.n++` deleted #2"}, keys)
		assert.Contains(t, string(mutants[2].Text), "\tif v <= 3 {\n")
	}
}
