package mutate

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func textsOf(kind Kind, text string) map[string]string {
	all := map[string]string{}
	for _, m := range mutantsOfC("dir/lock.c", text) {
		if m.Kind == kind {
			all[m.Name] = strings.TrimPrefix(string(m.Text), "#define MUTANT")
		}
	}
	return all
}

func TestWeakenings(t *testing.T) {
	assert.Empty(t, textsOf(Order, "n = _Py_atomic_load_uint8_relaxed(p);"))
	assert.Equal(t, map[string]string{
		"lock.c:1 load acquire → relaxed": "(...) __atomic_load_n((uint32_t *)__VA_ARGS__, __ATOMIC_RELAXED)\n" +
			"#line 1\nf(MUTANT(&(s->n)));\n_Py_atomic_fence_release();",
		"lock.c:2 fence release → relaxed": "(...) __atomic_thread_fence(__ATOMIC_RELAXED)\n" +
			"#line 1\nf(_Py_atomic_load_uint32_acquire(&(s->n)));\nMUTANT();",
	}, textsOf(Order, "f(_Py_atomic_load_uint32_acquire(&(s->n)));\n_Py_atomic_fence_release();"))

	const (
		call = "(...) __atomic_compare_exchange_n((uint8_t *)__VA_ARGS__, 0, "
		rest = ")\n#line 1\n!MUTANT(p,\n  &old, 1);"
	)
	assert.Equal(t, map[string]string{
		"lock.c:1 CAS seq_cst → acq_rel":        call + "__ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE" + rest,
		"lock.c:1 CAS seq_cst → acquire":        call + "__ATOMIC_ACQUIRE, __ATOMIC_ACQUIRE" + rest,
		"lock.c:1 CAS seq_cst → release":        call + "__ATOMIC_RELEASE, __ATOMIC_RELAXED" + rest,
		"lock.c:1 CAS seq_cst → relaxed":        call + "__ATOMIC_RELAXED, __ATOMIC_RELAXED" + rest,
		"lock.c:1 failed CAS seq_cst → relaxed": call + "__ATOMIC_SEQ_CST, __ATOMIC_RELAXED" + rest,
	}, textsOf(Order, "!_Py_atomic_compare_exchange_uint8(p,\n  &old, 1);"))
}

func TestSplits(t *testing.T) {
	assert.Empty(t, textsOf(Split, "_Py_atomic_store_uint8(p, _Py_atomic_load_uint8(q));"))
	const rest = "\n#line 1\nMUTANT(p, 4);"
	assert.Equal(t, map[string]string{
		"lock.c:1 split": "(p, v) " + load + "__atomic_store_n(p, was_ + (v), __ATOMIC_SEQ_CST); was_; })" + rest,
		"lock.c:1 store": "(p, v) (__atomic_store_n(p, v, __ATOMIC_SEQ_CST), 0)" + rest,
	}, textsOf(Split, "_Py_atomic_add_uintptr(p, 4);"))
}
