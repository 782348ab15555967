// Package reach closes the world of a searched Go port. Every call that leaves the
// rewritten code is either known here to share nothing, or is a refusal. The
// rewriter asks about the calls that name their callee, and the running port about
// those through an interface or a function value. The package also keeps which
// statements have run.
package reach

import (
	"path"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// A Callee is a function, or a method, of a package that is not rewritten.
type Callee struct {
	Package string // its import path
	Name    string // F, or T.M
}

func (c Callee) String() string { return path.Base(c.Package) + "." + c.Name }

// inert has the functions and methods through which one goroutine cannot learn
// anything of another. They compute on their arguments, or only write, as to a log,
// or only read what nothing in this table can change. The first pattern that matches
// a name decides, and one that starts with "-" excludes.
var inert = map[string]string{
	"bytes": "*", "cmp": "*", "errors": "*", "maps": "*", "slices": "*", "sort": "*", "strconv": "*", "strings": "*",
	"container/heap": "*", "container/list": "*", "container/ring": "*", "unique": "*",
	"encoding/binary": "*", "encoding/hex": "*", "hash/crc32": "*", "hash/crc64": "*", "hash/fnv": "*",
	"math": "*", "math/big": "-Int.Rand *", "math/bits": "*", "math/cmplx": "*",
	"path": "*", "regexp": "*", "unicode": "*", "unicode/utf16": "*", "unicode/utf8": "*",
	"internal/bytealg": "*", "internal/stringslite": "*", // where a function of strings may begin

	"context":       "Background TODO WithValue WithoutCancel *Ctx.Deadline *Ctx.Done *Ctx.Err *Ctx.Value *Ctx.String",
	"expvar":        "*.Add *.AddFloat *.Set",
	"fmt":           "-Scan* *",
	"hash/maphash":  "Bytes String Comparable",
	"io":            "ReadAll ReadAtLeast ReadFull WriteString discard.*",
	"log":           "Print* Fatal* Panic* Output Default Logger.Print* Logger.Fatal* Logger.Panic* Logger.Output",
	"log/slog":      "-Set* -LevelVar.Set -LevelVar.Unmarshal* *",
	"math/rand":     "New NewSource",
	"math/rand/v2":  "New NewPCG NewChaCha8",
	"os":            "Exit Getenv LookupEnv Getpid Getpagesize",
	"path/filepath": "Base Clean Dir Ext Join",
	"reflect": "DeepEqual TypeOf TypeFor ValueOf makeFuncStub rtype.* Kind.* Value.Addr Value.Elem Value.Field " +
		"Value.IsNil Value.IsValid Value.Kind Value.Pointer Value.Type Value.UnsafeAddr Value.UnsafePointer",
	"runtime": "Caller Callers CallersFrames Frames.* Func.* FuncForPC Stack Goexit GC KeepAlive " +
		"LockOSThread UnlockOSThread NumCPU Pinner.* Version Cleanup.Stop",
	"runtime/debug": "PrintStack Stack",
	"runtime/trace": "IsEnabled Log Logf Region.End StartRegion WithRegion",
	"syscall":       "Getpid Getpagesize Errno.*",
	"testing":       "Short Testing Verbose *.Helper *.Log* *.Name",
	"time":          "Date Fixed* Parse* Unix* Duration.* Location.* Month.* Time.* Weekday.*",

	control.Module + "/pure": "NewIdent Following *Status.* *Flags.*",
}

// Random is why a random number is a refusal.
const Random = "it draws at random, from more values than the search can try. " + plainForm

const (
	plainForm = "Give the lock a form without it under a build tag, and pass -tags"

	// Opaque is why a function in C or assembly, or one that is linked by name, is a refusal.
	Opaque = "the search cannot stop inside it. " + plainForm + "; race rounds cover the real one"
)

// Why says why the search cannot go through c, and what to do about it. It returns ""
// if c shares nothing.
func (c Callee) Why() string {
	_, method, _ := strings.Cut(c.Name, ".")
	own, ours := strings.CutPrefix(c.Package+"/", control.Module+"/")
	switch {
	case c.matches():
		return ""
	case c.Package == "testing":
		return "the search runs in another process, where that does not reach the test. " +
			"Inside conformance.Search, use the t that its function is given, and call t.Run outside"
	case slices.Contains([]string{"Error", "Unwrap", "Timeout"}, method):
		return ""
	case ours && (strings.HasPrefix(own, "conformance/") || strings.HasPrefix(own, "internal/check/")):
		return "" // a stand-in, or the suite's own part of a program
	case ours:
		return `pysync's own locks are not rewritten. "pysync explore" searches those of package pure`
	case slices.Contains([]string{"math/rand", "math/rand/v2", "crypto/rand", "hash/maphash"}, c.Package):
		return Random
	case c.Package == "syscall", strings.HasPrefix(c.Package, "golang.org/x/sys/"):
		return "a system call, such as futex, is beyond the search. " + plainForm + "; race rounds cover the real one"
	case c.Package == "reflect":
		return "the search does not see what reflection calls, reads or writes. Do it without reflection"
	case c.Package == "iter":
		return "the search cannot switch goroutines inside a coroutine. Use a goroutine and a channel"
	}
	return "that package is not rewritten, and goroutines may affect each other through it unseen. " + plainForm
}

func (c Callee) matches() bool {
	for pattern := range strings.FieldsSeq(inert[c.Package]) {
		pattern, excludes := strings.CutPrefix(pattern, "-")
		if ok, _ := path.Match(pattern, c.Name); ok { // the patterns are sound
			return !excludes
		}
	}
	return false
}

// Refusal words a call that the search cannot go through. It is "" if why is.
func Refusal(site, callee, why string) string {
	if why == "" {
		return ""
	}
	return site + " calls " + callee + ": " + why
}
