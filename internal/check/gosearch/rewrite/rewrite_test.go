package rewrite

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/conformance/standin"
	"github.com/pysync/pysync/internal/check/gosearch/reach"
)

// compiled has what the sources below may import.
var compiled = sync.OnceValues(func() ([]*pkg, error) {
	b := Build{Packages: []string{standinPath, "math/rand/v2", "os/exec"}}
	return b.compile(context.Background(), "-test=false")
})

func testGraph(t *testing.T) *Graph {
	packages, err := compiled()
	require.NoError(t, err)
	g := newGraph(Build{Env: Environment{GOVERSION: "go1.99.0"}}, "")
	g.rewritten["port"] = true
	for _, p := range packages {
		g.byPath[p.ImportPath] = p
	}
	return g
}

// readSource type-checks a package of one file.
func readSource(t *testing.T, g *Graph, source string) ([]*file, error) {
	p := &pkg{ImportPath: "port", Dir: t.TempDir(), GoFiles: []string{"p.go"}}
	if strings.Contains(source, `import "C"`) {
		p.GoFiles, p.CgoFiles = nil, p.GoFiles
	}
	require.NoError(t, os.WriteFile(p.files()[0], []byte(source), 0o600))
	return g.read(p)
}

var added = regexp.MustCompile(` /\*line [^*]*\*/|_pysync\.Ran\(&\w+\[\d+\]\); |_pysync\.|, "p\.go:\d+"`)

// rewritten returns the rewritten source, which must compile, without its counters, sites and positions.
func rewritten(t *testing.T, source string) string {
	g := testGraph(t)
	files, err := readSource(t, g, source)
	require.NoError(t, err)
	text, _ := files[0].rewrite()
	_, err = readSource(t, g, text)
	require.NoError(t, err, text)
	return added.ReplaceAllString(text, "")
}

// assertForms rewrites a function that has each of the statements, which must become its value.
func assertForms(t *testing.T, head string, forms [][2]string) {
	source := "package port\n" + head + "\n"
	for _, form := range forms {
		source += "func _() {\n" + form[0] + "\n}\n"
	}
	functions := strings.Split(rewritten(t, source), "func _() {\n")[1:]
	for i, form := range forms {
		assert.Regexp(t, "^"+strings.ReplaceAll(regexp.QuoteMeta(form[1]), "…", ".*")+"\n", functions[i])
	}
}

func TestUntypedOperandsKeepTheTypeOfTheirUse(t *testing.T) {
	assertForms(t, "type flag bool; func wide(uint64) {}; func named(flag) {}; func n() int { return 0 }", [][2]string{
		{"go wide(1<<n() + 1)", "{ _pysync0 := …n(); Go(func() { wide(((((1) << (_pysync0))) + (1))) }) }"},
		{"go named(n() == 1)", "{ _pysync0 := …n() == 1; Go(func() { named((_pysync0 == (0 == 0))) }) }"},
		{"var ok flag; _, ok = <-make(chan int); _ = ok", "var ok flag; _, ok = <-Relay(make(chan int)); _ = ok"},
		{"_, ok := <-make(chan int); _ = ok", "_, ok := ReceiveOK(make(chan int)); _ = ok"},
		{"_ = len(make(chan int)) + cap([]int{})", "_ = Len(make(chan int)) + cap([]int{})"},
	})
}

func TestCloseTakesChannelsOfSeveralTypes(t *testing.T) {
	assert.Contains(t, rewritten(t, "package port; func _[C chan int | chan<- bool](c C) { defer close(c) }"),
		"defer Close(c)")
}

func TestPlainMemoryIsReportedWhenGoTouchesIt(t *testing.T) {
	assertForms(t, `import "bytes"
		type lock struct{ n int; next *lock; cells [2]int; m map[int]int; b bytes.Buffer }
		var l lock; func wait() int { return 0 }`, [][2]string{
		{"l.n++", "(*Access(&l.n, Write))++"},
		{"l.next.n = l.cells[1]", "(*Access(&(*Access(&l.next, Read)).n, Write)) = (*Access(&l.cells[1], Read))"},
		{"l.n = wait()", "l.n = wait(); _ = (*Access(&l.n, Write))"},
		{"l.next.next = func() *lock { return nil }()", "l.next.next = func() *lock { return nil }()"},
		{"_ = l.n + wait() + l.n", "_ = l.n + _pysyncthenRead…(wait(), &l.n) + (*Access(&l.n, Read))"},
		{"_ = l.n + wait() + wait()", "_ = l.n + wait() + wait()"},
		{"l.cells[1] = wait()", "l.cells[1] = wait(); _ = (*Access(&l.cells[1], Write))"},
		{"i := 0; l.cells[i], i = wait(), 1", "i := 0; l.cells[i], i = wait(), 1"},
		{"_ = l.n > 0 && wait() > 0", "_ = (*Access(&l.n, Read)) > 0 && wait() > 0"},
		{"_, _ = &l.n, len(l.cells)", "_, _ = &l.n, len(l.cells)"},
		{"delete(l.m, l.m[0])",
			"delete((Contents((*Access(&l.m, Read)), Write)), (Contents((*Access(&l.m, Read)), Read))[0])"},
		{"l.b.Reset()", "(*Access(&l.b, Write)).Reset()"},
		{"own := 1; own++", "own := 1; own++"},
		{"n := 1; n++; _ = func() { n-- }", "n := 1; (*Access(&n, Write))++; _ = func() { (*Access(&n, Write))-- }"},
		{"var w lock; w.n = 1; _ = &w.cells", "var w lock; (*Access(&w.n, Write)) = 1; _ = &w.cells"},
	})
}

func TestElementsAreReportedWhenGoTouchesThem(t *testing.T) {
	assertForms(t, `import ("encoding/binary"; "maps"; "slices"); type text []byte; var n int`, [][2]string{
		{"var s []int; s = append(s, 1, 2)", `var s []int; s = _pysyncappend…("p.go:…", s, 1, 2)`},
		{`_ = append(text{}, "a"...)`, `_ = _pysyncappend…text{}, []Counter("a")...)`},
		{"_ = append([]any{}, 1)", "_ = append([]any{}, 1)"},
		{"defer copy([]byte{}, text{})", "defer _pysynccopy…[]byte{}, text{})"},
		{"var s text; clear(s); _, _ = string(s), len(s)",
			"var s text; clear((Contents(s, Write))); _, _ = string((Contents(s, Read))), len(s)"},
		{"var s []int; for range s {}; for _, n = range s {}",
			"var s []int; for range s {}; for _, (*Access(&n, Write)) = range (Contents(s, Read)) {}"},
		{"var p *[1]int; for range p {}; for _, v := range p { _ = v }",
			"var p *[1]int; for range p {}; for _, v := range (Access(p, Read)) { _ = v }"},
		{"var s []int; slices.Sort(s); slices.Max(s)",
			"var s []int; slices.Sort((Contents(s, Write))); slices.Max((Contents(s, Read)))"},
		{"var m map[int]int; maps.Copy(m, m)",
			"var m map[int]int; maps.Copy((Contents(m, Write)), (Contents(m, Read)))"},
		{"var s []byte; binary.BigEndian.PutUint16(s, 1)", "var s []byte; ….PutUint16((Contents(s, Write)), 1)"},
	})
}

func TestMemoryOfCIsRefusedWhenWritten(t *testing.T) {
	assertForms(t, `import "C"
		var l struct{ held C.int; n int }`, [][2]string{
		{"C.flag = 1", `Refuse("…cannot watch…"); C.flag = 1`},
		{"l.held++", `Refuse("…cannot watch…"); l.held++`},
		{"l.n = int(l.held)", "(*Access(&l.n, Write)) = int(l.held)"},
		{"var own C.int; own, _ = l.held, 1; own++", "var own C.int; own, _ = l.held, 1; own++"},
		{"C.lock_t()", `Refuse("…calls C.lock_t…"); C.lock_t()`},
	})
}

func TestEveryCallThatLeavesIsGuarded(t *testing.T) {
	assertForms(t, `import ("fmt"; "io"; "math/rand/v2"; "os"; "strings"; "time")
		func reader() io.ReadWriter { return nil }; func value() func() { return nil }`, [][2]string{
		{`_ = strings.ToUpper("")`, `_ = strings.ToUpper("")`},
		{`os.Stderr.WriteString("")`, `(*Access(&os.Stderr, Read)).WriteString("")`},
		{`os.Remove("")`, `Refuse("p.go:…calls os.Remove: …"); os.Remove("")`},
		{`_ = reader() != nil && os.Remove("") == nil`,
			`_ = reader() != nil && (func() Counter { Refuse("…"); return 0 }() == 0 && (os.Remove("") == nil))`},
		{`goto l; l: for range os.Environ() { break l }`, `Refuse("…"); goto l; l: for range os.Environ() { break l }`},
		{`go os.Clearenv()`, `{ Go(func() { Refuse("…"); os.Clearenv() }) }`},
		{`_ = os.Remove`, `_ = Refused(os.Remove, "…")`},
		{`reader().Read(nil)`, `Via(reader(), "Read").Read(nil)`},
		{`_ = reader().Read`, `_ = MethodValue(Via(reader(), "Read").Read)`},
		{`go reader().Read(nil)`,
			`{ _pysync0 := MethodValue(Via(reader(), "Read").Read); Go(func() { _pysync0(nil) }) }`},
		{`_ = io.Reader.Read`, `_ = MethodExpr(io.Reader.Read, "Read")`},
		{`value()()`, `Func(value())()`},
		{`fmt.Fprint(reader(), 1, reader())`, `fmt.Fprint(Via(reader(), "Write"), 1, Via(reader(), "String Format"))`},
		{`_ = rand.IntN(3) == 1`, `_ = Draw(rand.IntN, 0, "…--draws 2…")(3) == 1`},
		{`n := rand.Int(); time.Sleep(time.Duration(n % 9))`, `n := Jitter(rand.Int()); Sleep(time.Duration(n % 9))`},
		{`n := rand.Int(); time.Sleep(time.Duration(n)); _ = n > 1`, `n := Drawn(rand.Int(), 0, "…"); …`},
		{`rand.Perm(2)`, `Refuse("…at random…"); rand.Perm(2)`},
	})
}

func TestASiteInADependencyNamesItsModule(t *testing.T) {
	files, err := readSource(t, testGraph(t), "package port; var n int; func _() { n++ }")
	require.NoError(t, err)
	files[0].pkg.inCache = "example.com/lock@v1.0.0/keyed"
	text, _ := files[0].rewrite()
	assert.Contains(t, text, `"example.com/lock@v1.0.0/keyed/p.go:1"`)
}

func TestUnreachedLinesAreThoseOfTheLockCode(t *testing.T) {
	const source = `package port
type lock struct{ held bool }
func (l *lock) Lock() {
	if l.held { // ran
		slow() // missed
		return // missed
	}
	for range 2 { // entered before the search began
		l.held = true // ran
	}
}
func (l *lock) TryLock() bool {
	return false // missed
}
func slow() {
	func() { // missed
		println() // missed
	}() // missed
}
func unrelated() {
	println()
}
`
	g := testGraph(t)
	files, err := readSource(t, g, source)
	require.NoError(t, err)
	_, list := files[0].rewrite()
	lines, ran := strings.Split(source, "\n"), make([]byte, len(list))
	for i, s := range list {
		if strings.HasSuffix(lines[s.first-1], "// ran") {
			ran[i] = 1
		}
	}
	g.statements = map[string][]statement{"p.go": list}
	assert.Equal(t, []string{"p.go:5-6, 13, 16-18"}, g.Unreached(reach.Coverage{"p.go": ran}, "."))
	assert.Empty(t, g.Unreached(reach.Coverage{"p.go": slices.Repeat([]byte{1}, len(ran))}, "."))
}

func TestANewerGoOrPysyncIsAMismatch(t *testing.T) {
	g := testGraph(t)
	g.Version = standin.Version
	require.NoError(t, g.checkVersion())
	g.Version++
	g.byPath[standinPath] = &pkg{Export: g.byPath[standinPath].Export, Module: goModule{Version: "v1.2.3"}}
	assert.ErrorIs(t, g.checkVersion(), ErrMismatch)
	assert.ErrorContains(t, g.checkVersion(),
		"GOTOOLCHAIN=go1.99.0 go install github.com/pysync/pysync/cmd/pysync@v1.2.3")

	_, err := readSource(t, g, "package port\nsyntax of the future")
	assert.ErrorIs(t, err, ErrMismatch)

	// Export data begins with its version, four bytes long.
	archive, err := os.ReadFile(g.byPath["io"].Export)
	require.NoError(t, err)
	const start = "\n$$B\nu"
	archive[strings.Index(string(archive), start)+len(start)] = 99
	newer := filepath.Join(t.TempDir(), "io.a")
	require.NoError(t, os.WriteFile(newer, archive, 0o600))
	g.byPath["io"] = &pkg{Export: newer}
	_, err = readSource(t, g, `package port; import _ "io"`)
	require.ErrorIs(t, err, ErrMismatch)
	assert.Contains(t, err.Error(), "cannot read a port that is built with go1.99.0")
}

func TestADependencyThatDoesNotCompileIsRefusedOnlyIfCalled(t *testing.T) {
	g := testGraph(t)
	g.rewritten["os/exec"] = true
	failure := &struct{ Err string }{"# os/exec\nexec.go:1: no\n"}
	again, _ := g.excludeFailed([]*pkg{{ImportPath: "os/exec", Module: goModule{Path: "os"}, Error: failure}})
	assert.True(t, again)
	files, err := readSource(t, g, `package port; import "os/exec"; func _() { exec.Command("") }`)
	require.NoError(t, err)
	text, _ := files[0].rewrite()
	assert.Contains(t, text, "calls exec.Command: that package does not compile against the stand-ins (exec.go:1: no)")

	own := goModule{Path: "port", Main: true}
	again, err = g.excludeFailed([]*pkg{{ImportPath: "port", Module: own, Error: failure}})
	assert.False(t, again)
	assert.ErrorContains(t, err, "the port does not compile against the stand-ins")
}
