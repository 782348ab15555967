package reach

import (
	"bytes"
	"context"
	"expvar"
	"io"
	"iter"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/check/gosearch/control"
	"github.com/pysync/pysync/pure"
)

func TestOnlyWhatIsKnownSharesNothing(t *testing.T) {
	for name, inert := range map[string]bool{
		"strings Builder.WriteString": true, "fmt Errorf": true, "fmt Scanln": false, "log Logger.Printf": true,
		"log Logger.Flags": false,
		"expvar Int.Add":   true, "expvar Int.Value": false, "os Getenv": true, "os Setenv": false,
		"os File.Read":          false,
		"io/fs PathError.Error": true, "reflect Value.Call": false, "reflect Value.Len": false,
		"sync Mutex.Lock": false,
		"time Time.Sub":   true, "time Timer.Stop": false, "time Now": false, "context WithCancel": false,
		"a/new/package Anything":            false,
		control.Module + "/pure Mutex.Lock": false, control.Module + "/pure NewIdent": true,
		control.Module + " Mutex.Lock":                     false,
		control.Module + "/conformance/standin Mutex.Lock": true, control.Module + "-fork/conformance Test": false,
	} {
		pkg, name, _ := strings.Cut(name, " ")
		assert.Equal(t, inert, Callee{Package: pkg, Name: name}.Why() == "", "%s.%s", pkg, name)
	}
}

type (
	holder struct{ io.Reader }
	hider  struct{ *io.PipeReader }
	deep   struct{ *holder }
)

func (hider) Read([]byte) (int, error) { return 0, nil }

func TestAMethodIsFollowedToItsDeclaration(t *testing.T) {
	// This package's path is pysync's own, and those are judged by name unless they are rewritten.
	pkg := reflect.TypeFor[holder]().PkgPath()
	Rewritten(pkg, "hider.Read")
	defer clear(rewritten)
	pipe, _ := io.Pipe()
	circle := new(holder)
	circle.Reader = circle
	for i, c := range []struct {
		x               any
		methods, callee string
	}{
		{nil, "Read", ""},
		{pipe, "Read", "io.PipeReader.Read"},
		{new(bytes.Buffer), "Read Write", ""},
		{holder{new(bytes.Buffer)}, "Read", ""},
		{holder{pipe}, "Read", "io.PipeReader.Read"},
		{(*deep)(nil), "Read", ""},
		{&deep{&holder{pipe}}, "Read", "io.PipeReader.Read"},
		{struct{ io.Reader }{os.Stdin}, "Read", "os.File.Read"},
		{hider{pipe}, "Read", ""},
		{hider{pipe}, "Read Close", "io.PipeReader.Close"},
		{circle, "Read", ""},
		{os.Stderr, "Write", ""},
		{new(expvar.Int), "Format String", "expvar.Int.String"},
		{[]int{1}, "String", ""},
		{time.Second, "String", ""},
		{pure.LockFailure, "String", ""},
		{new(pure.Mutex), "Lock", "pure.Mutex.Lock"},
		{new(sync.Mutex), "Lock", "sync.Mutex.Lock"},
		{context.Background(), "Done Err Value Deadline", ""},
	} {
		callee, _, _ := strings.Cut(strings.TrimPrefix(Methods(c.x, c.methods, "here"), "here calls "), ":")
		assert.Equal(t, c.callee, callee, i)
	}
}

func TestAFunctionValueIsKnownByItsCode(t *testing.T) {
	of := func(f any) string { return Function(reflect.ValueOf(f).Pointer(), "here") }
	next, stop := iter.Pull(slices.Values([]int{1}))
	defer stop()
	assert.Contains(t, of(next), "iter.Pull")
	assert.Contains(t, of(os.Remove), "os.Remove")
	assert.Contains(t, of((*os.File).Sync), "os.File.Sync")
	assert.Empty(t, of(strings.ToUpper))
	assert.Empty(t, of((*bytes.Buffer).ReadFrom))

	Rewritten("example.com/lock.v2", "")
	defer clear(rewritten)
	assert.Empty(t, judgeSymbol("example.com/lock%2ev2.(*Mutex[...]).Lock.func1", "here"))
}

func TestCoverageAddsUp(t *testing.T) {
	counters := []byte{1, 0, 0}
	Count("a.go", counters)
	Count("b.go", []byte{1})
	Forget()
	assert.Empty(t, Ran())

	counters[1] = 1
	sum := Ran()
	sum.Add(Coverage{"a.go": {0, 0, 1}, "c.go": {1}})
	assert.Equal(t, Coverage{"a.go": {0, 1, 1}, "c.go": {1}}, sum)
	assert.Equal(t, []byte{0, 1, 0}, counters)
}
