package mutate

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestChangesOfC(t *testing.T) {
	assert.Equal(t, []change{
		{"negated", "  if (!(p->n > m && q)) {", ""},
		{"> → >=", "  if (p->n >= m && q) {", ""},
		{"&& → ||", "  if (p->n > m || q) {", ""},
	}, changesOfC("  if (p->n > m && q) {"))
	assert.Equal(t, []change{{"deleted", ";", ""}}, changesOfC(`  say("a == b", /* 1 */ x);`))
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
		require.Equal(t, []string{"T.f `m.n++` deleted", "T.f `v < 3` negated", "T.f `v < 3` < → <=",
			"T.f `m.n++` deleted #2"}, keys)
		assert.Contains(t, string(mutants[2].Text), "\tif v <= 3 {\n")
	}
}

func TestLoopsGiveUpOnALaterTurn(t *testing.T) {
	assert.Equal(t, change{"gives up on turn 3", "int turn_ = 0; for (;;) if (++turn_ == 3) break; else {", ""},
		loopChanges("  for (;;) {")[1])
	assert.Len(t, loopChanges("  while (!f(x))"), 3)
	assert.Empty(t, loopChanges("  } while (x);"))

	mutants, err := mutantsOfGo("p.go",
		[]byte("package p\nfunc f() (a, b int) {\nfor x := g(); ; { h(func() { for {} }) }\n}"))
	require.NoError(t, err)
	mutants = slices.DeleteFunc(mutants, func(m Mutant) bool { return m.Kind != Loop })
	require.Len(t, mutants, 6)
	assert.Contains(t, string(mutants[0].Text),
		"turn_ := 0; for x := g(); ; { if turn_++; turn_ == 2 { return *new(int), *new(int) }; h(")
	assert.Equal(t, "f loop 2 gives up on turn 4", mutants[5].Name)
	assert.Contains(t, string(mutants[5].Text), "turn_ == 4 { return  };}")
}
