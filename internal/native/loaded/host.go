package loaded

import (
	_ "embed"

	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/signals"
)

//go:embed host.py
var hostSource string

// setUp makes a Python that has just started fit to live in a Go program.
func (m *mainThread) setUp(p plan) (err error) {
	o, api := m.o, m.o.api
	if err := o.watch(); err != nil {
		return err
	}
	m.host, err = api.Module("pysync.host", hostSource)
	if err != nil {
		return err
	}
	if err := api.Define(m.host, map[string]capi.Predicate{
		"go_has":          signals.IsGos,
		"go_raise":        signals.RaiseInHost,
		"go_learn":        func(sig int) bool { signals.LearnHandler(sig); return true },
		"go_lend":         func(sig int) bool { signals.Lend(sig); return true },
		"go_is_main":      func(int) bool { return m.isCaller() },
		"go_check":        func(int) bool { signals.Check(); return true },
		"go_is_goroutine": func(int) bool { return o.traits.Life.IsGoroutine(o.calls.Own()) },
	}); err != nil {
		return err
	}
	o.AtStop.Add(m.reclaimSignals)
	args := []capi.Object{api.Bool(p.Signals)}
	defer func() { api.Drop(args...) }()
	for _, texts := range [][]string{p.Args, p.Path, {p.base, o.build.Program("")}} {
		list, err := api.Paths(texts...)
		if err != nil {
			return err
		}
		args = append(args, list)
	}
	result, err := api.Invoke(m.host, "set_up", args...)
	api.Drop(result)
	return err
}

// reclaimSignals gives Go every signal that comes from here on. Python's handlers get those that have come.
func (m *mainThread) reclaimSignals() {
	signals.Reclaim()
	const most = 64 // an exception leaves the later signals pending, and a handler may set off its own again
	for range most {
		if int32(m.o.api.Call("PyErr_CheckSignals")) == 0 {
			return
		}
		m.o.api.Call("PyErr_WriteUnraisable", 0)
	}
}
