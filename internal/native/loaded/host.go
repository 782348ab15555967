package loaded

import (
	_ "embed"

	"github.com/pysync/pysync/internal/native/capi"
)

//go:embed host.py
var hostSource string

// setUp makes a Python that has just started fit to live in a Go program.
func (m *mainThread) setUp(p plan) (err error) {
	o, api, keeper := m.o, m.o.api, m.signals
	if err := o.watch(); err != nil {
		return err
	}
	if m.host, err = api.Module("pysync.host", hostSource); err != nil {
		return err
	}
	if err := api.Define(m.host, map[string]capi.Predicate{
		"go_has": keeper.IsGos, "go_shield": keeper.Shield, "go_lend": keeper.Lend, "go_steer": keeper.Steer,
		"go_reclaim": keeper.Reclaim, "go_raise": keeper.RaiseInHost, "go_share_fault": keeper.ShareFault,
		"go_note_stack":    func(int) bool { keeper.NoteStack(); return true },
		"go_restore_stack": func(int) bool { keeper.RestoreStack(); return true },
		"go_is_goroutine":  func(int) bool { return o.traits.Life.IsGoroutine(o.calls.Own()) },
	}); err != nil {
		return err
	}
	args := []capi.Object{api.Bool(p.Signals)}
	defer func() { api.Drop(args...) }()
	for _, texts := range [][]string{p.Args, p.Path, {p.base, o.build.Program(""), p.warning}} {
		list, err := api.Paths(texts...)
		if err != nil {
			return err
		}
		args = append(args, list)
	}
	o.AtStop(func() {
		result, _ := api.Invoke(m.host, "give_signals_back")
		api.Drop(result)
	})
	result, err := api.Invoke(m.host, "set_up", args...)
	api.Drop(result)
	return err
}
