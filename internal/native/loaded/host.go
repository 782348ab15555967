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
	if m.host, err = api.Module("pysync.host", hostSource); err != nil {
		return err
	}
	if err := api.Define(m.host, map[string]capi.Predicate{
		"go_has":          signals.IsGos,
		"go_raise":        m.signals.RaiseInHost,
		"go_check":        func(int) bool { m.signals.Check(); return true },
		"go_is_main":      func(int) bool { return m.isCaller() },
		"go_is_goroutine": func(int) bool { return o.traits.Life.IsGoroutine(o.calls.Own()) },
	}); err != nil {
		return err
	}
	table := findHandlerTable(api, m.signals)
	if table != nil {
		o.AtStop(table.close)
		if err := api.DefineFunction(m.host, "go_assign", table.assign); err != nil {
			return err
		}
	}
	args := []capi.Object{api.Bool(table != nil), api.Bool(p.Signals)}
	defer func() { api.Drop(args...) }()
	for _, texts := range [][]string{p.Args, p.Path, {p.base, o.build.Program(""), p.warning}} {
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
