package mutate

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestWeakenings(t *testing.T) {
	weakened := func(text string) map[string]string {
		all := map[string]string{}
		for _, m := range weakenings("dir/x.c", text) {
			all[m.Name] = string(m.Text)
		}
		return all
	}
	assert.Empty(t, weakened("n = _Py_atomic_load_uint8_relaxed(p);"))
	assert.Equal(t, map[string]string{
		"x.c:1 load acquire → relaxed": "f(__atomic_load_n((uint32_t *)&(s->n), " +
			"__ATOMIC_RELAXED));\n_Py_atomic_fence_release();",
		"x.c:2 fence release → relaxed": "f(_Py_atomic_load_uint32_acquire(&(s->n)));\n" +
			"__atomic_thread_fence(__ATOMIC_RELAXED);",
	}, weakened("f(_Py_atomic_load_uint32_acquire(&(s->n)));\n_Py_atomic_fence_release();"))

	const call = "!__atomic_compare_exchange_n((uint8_t *)p,\n  &old, 1, 0, "
	assert.Equal(t, map[string]string{
		"x.c:1 CAS seq_cst → acq_rel":        call + "__ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE);",
		"x.c:1 CAS seq_cst → acquire":        call + "__ATOMIC_ACQUIRE, __ATOMIC_ACQUIRE);",
		"x.c:1 CAS seq_cst → release":        call + "__ATOMIC_RELEASE, __ATOMIC_RELAXED);",
		"x.c:1 CAS seq_cst → relaxed":        call + "__ATOMIC_RELAXED, __ATOMIC_RELAXED);",
		"x.c:1 failed CAS seq_cst → relaxed": call + "__ATOMIC_SEQ_CST, __ATOMIC_RELAXED);",
	}, weakened("!_Py_atomic_compare_exchange_uint8(p,\n  &old, 1);"))
}
