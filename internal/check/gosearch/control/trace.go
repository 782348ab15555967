package control

import (
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/sched"
)

// This file puts steps into words.

var (
	tracing bool
	lines   []sched.Line
	began   int64

	// names has what has been named, and numbers how many of each noun.
	names   map[unsafe.Pointer]string
	numbers map[string]int
	values  map[uint64]string
	stops   map[*G]sched.Line
)

// Trace has the rest of the schedule written down. It adds to known, which has what the program calls its addresses.
func Trace(known map[unsafe.Pointer]string) {
	tracing, began, names = true, now, known
	numbers, values, stops = map[string]int{}, map[uint64]string{}, map[*G]sched.Line{}
}

// Lines returns what has been written down since it was last called.
func Lines() []sched.Line {
	taken := lines
	lines = nil
	return taken
}

// Blocked returns a line for each goroutine that cannot go on.
func Blocked() (blocked []sched.Line) {
	for _, g := range active {
		if g != nil && g.op.Action != idling && (!g.ready() || g.op.Action == sleeping) && stops[g].Text != "" {
			blocked = append(blocked, stops[g])
		}
	}
	return blocked
}

func note(kind, text string) {
	// A spin is told once, and what the driver does not at all.
	g := current
	if tracing && g.number >= 0 && g.loop.turns == 0 && !g.unscheduled {
		lines = append(lines, g.line(kind, text, site()))
	}
}

func (g *G) line(kind, text, site string) sched.Line {
	return sched.Line{Thread: g.number + 1, Kind: kind, Text: text, Site: site}
}

// NotePanic is called while the calling goroutine panics.
func NotePanic() {
	if tracing {
		current.loop.turns = 0
		note("fault", "panics")
	}
}

// Module is the import path of this module, whose own frames are never a site.
const Module = "github.com/pysync/pysync"

var startDir, _ = os.Getwd() // without it, paths stay whole

// StartDir returns where the test binary was started, whatever a test has done since: the folder of its package.
func StartDir() string { return startDir }

// PortFrames yields those of the calling goroutine that are the port's, from the innermost.
func PortFrames(yield func(runtime.Frame) bool) {
	var pcs [128]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(0, pcs[:])])
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		// A stand-in's closure takes the name of the function that it is inlined in.
		isStandin := strings.HasSuffix(path.Dir(frame.File), "/conformance/standin")
		if InPort(frame.Function) && !isStandin && !yield(frame) {
			return
		}
	}
}

// site returns the innermost line of the port on the stack.
func site() string { return siteOutside(nil) }

func siteOutside(functions map[string]bool) string {
	for frame := range PortFrames {
		if !functions[frame.Function] {
			return fmt.Sprint(ShortPath(frame.File), ":", frame.Line)
		}
	}
	return ""
}

// notInPort also matches the functions that the rewriter has added, and those without a name.
var notInPort = regexp.MustCompile(`^` + regexp.QuoteMeta(Module) +
	`[./]|^internal/|^(runtime|iter|sync|syscall|time|reflect|os|testing)\.|\._pysync|^$`)

// InPort reports whether the function of that full name is neither this module's
// nor one of the standard library's that stand between a port and its steps.
func InPort(function string) bool { return !notInPort.MatchString(function) }

// ShortPath is PathFrom the tested package. The command has set GOMODCACHE.
func ShortPath(file string) string { return PathFrom(startDir, os.Getenv("GOMODCACHE"), file) }

// PathFrom names a file of the module cache by its module and version, and any other as
// seen from dir, if that is shorter. The build reaches the cache through links.
func PathFrom(dir, modules, file string) string {
	folder, _ := filepath.EvalSymlinks(filepath.Dir(file)) // without it, Rel fails
	modules, _ = filepath.EvalSymlinks(modules)
	within, err := filepath.Rel(modules, folder)
	if err == nil && filepath.IsAbs(modules) && filepath.IsLocal(within) {
		return filepath.ToSlash(filepath.Join(within, filepath.Base(file)))
	}
	short, err := filepath.Rel(dir, file)
	if err == nil && len(short) < len(file) {
		return filepath.ToSlash(short)
	}
	return file
}

func name(p unsafe.Pointer, noun string) string {
	if names[p] == "" {
		numbers[noun]++
		names[p] = fmt.Sprint(noun, "#", numbers[noun])
	}
	return names[p]
}

func (op *Op) value(v uint64) string {
	switch {
	case op.Pointer && v == 0:
		return "nil"
	case op.Pointer:
		if values[v] == "" {
			values[v] = fmt.Sprint("&", len(values)+1)
		}
		return values[v]
	case op.effect == adds && op.Size == 4:
		return fmt.Sprint(int32(v))
	case op.effect == adds:
		return fmt.Sprint(int64(v))
	case v > 255:
		return fmt.Sprintf("%#x", v)
	}
	return fmt.Sprint(v)
}

func (op *Op) describe() string {
	if op.noun == "" {
		return op.verb
	}
	operands := []any{name(op.Address, op.noun), op.value(op.A), op.value(op.B)}
	return fmt.Sprintf(op.verb, operands[:strings.Count(op.verb, "%")]...)
}

func (g *G) noteStep(found uint64) {
	op, kind := &g.op, "step"
	text := op.describe()
	switch {
	case text == "":
		return
	case op.Action == yielding:
		kind = "yield"
	case op.effect == compares && found == op.A:
		text += ": succeeds"
	case op.effect == compares:
		text += ": fails, finds " + op.value(found)
	case op.effect >= loads && op.effect != stores:
		text += ": finds " + op.value(found)
	case op.Action == trying && found != 0, op.Action == readTrying && !countAt(op.Address).admitsReader():
		text += ": fails"
	}
	note(kind, text)
}

func (g *G) noteStop() {
	var text string
	switch {
	case g.loop.blocked:
		text = "spins"
	case g.op.Action == blocking:
		var parts []string
		for _, c := range g.waiting.cases {
			parts = append(parts, describeCase(c, "to send to ", "to receive from "))
		}
		text = strings.TrimSpace("waits " + strings.Join(parts, " or "))
	case g.op.until == completed:
		text = g.op.describe()
	case g.op.Action == sleeping:
		text = "polls"
	case g.op.noun != "":
		text = "waits for " + name(g.op.Address, g.op.noun)
	default:
		return
	}
	if g.loop.blocked || g.op.until == completed { // the others may go on at once
		note("sleep", text)
	}
	stops[g] = g.line("blocked", "still "+text, site())
}

func describeCase(c *Case, send, receive string) string {
	id := c.id
	switch {
	case id == nil:
		return receive + "a nil channel"
	case c.Sends:
		return send + name(id, "chan")
	case timers[id] != nil:
		return receive + name(id, "timer")
	}
	return receive + name(id, "chan")
}

func noteWake(w *waiting) {
	switch {
	case !tracing:
	case w.timer != nil:
		noteTime("wake", "times out at")
	case w.cases != nil:
		note("wake", "wakes, and "+describeCase(w.cases[w.chosen], "has sent to ", "has received from "))
	default:
		note("wake", "wakes")
	}
}

func noteTime(kind, text string) {
	if tracing {
		note(kind, text+" t="+time.Duration(now-began).String())
	}
}
