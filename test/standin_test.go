package test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync"
)

// Each probe runs on an exported lock and on threading's, and must end the same way.
func TestExportedLocksBehaveAsThreadings(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		e := exportAll(t, lib)
		script(t, lib, `
import contextlib, copy, fractions, pickle

class Index:
    def __index__(self): return 0

def arguments(l):
    for args, keywords in [
        ((), {}), ((False,), {}), ((0,), {}), (([],), {}), ((None,), {}), (("yes",), {}), ((True, -1.0), {}),
        ((False, -1), {}), ((False, 1), {}), ((True, -2), {}), ((True, -0.5), {}), ((True, 1e100), {}),
        ((True, float("nan")), {}), ((True, float("inf")), {}), ((True, None), {}), ((True, "1"), {}),
        ((True, Index()), {}), ((True, fractions.Fraction(1)), {}), ((True, 1, 2), {}),
        ((), {"timeout": threading.TIMEOUT_MAX}), ((), {"blocking": False}), ((), {"block": False}),
    ]:
        yield (got := outcome(l.acquire, *args, **keywords))
        if got is True: l.release()

def wrong_release(l):
    yield outcome(l.release), outcome(l.__exit__, None, None, None), outcome(l.release, 1)
    l.acquire()
    yield elsewhere(l.release), outcome(l.release)

def timeouts(l):
    with l as entered:
        began = time.monotonic()
        yield entered, elsewhere(l.acquire, False), elsewhere(l.acquire, True, 0), elsewhere(l.acquire, True, 1e-12)
        yield elsewhere(l.acquire, True, 0.02), time.monotonic() - began >= 0.02, repr(l).split()[0]
    yield repr(l).split()[0]

def unwinding(l):
    with contextlib.suppress(KeyError), contextlib.ExitStack() as stack:
        stack.enter_context(l)
        raise KeyError
    yield l.acquire(False), l.release()

def identity(l):
    yield weakref.ref(l)() is l, outcome(pickle.dumps, l), outcome(copy.copy, l), outcome(setattr, l, "x", 1), {l: 1}[l]

def condition(l):
    c, items = threading.Condition(l), []
    yield outcome(c.wait, 0), outcome(c.notify)
    def produce():
        with c: items.append(1); c.notify_all()
    with c:
        yield c.wait(0.001)
        producer = spawn(produce)
        yield c.wait_for(lambda: items)
    producer.join()

def plain(l):
    yield l.locked(), l.acquire_lock(), l.locked_lock(), l.acquire(False), l.release_lock(), l.locked()
    yield l.acquire(), l._at_fork_reinit(), l.locked()

def recursive(l):
    with l, l, l:
        yield l._is_owned(), l._recursion_count(), elsewhere(l._is_owned), elsewhere(l._recursion_count)
        yield list(condition_inside(l)), l._recursion_count(), "count=3" in repr(l)
    yield l._is_owned(), outcome(l._release_save)
    yield l.acquire(), l.acquire(), l._at_fork_reinit(), l._recursion_count()

def condition_inside(l):
    c = threading.Condition(l)
    def notify():
        with c: c.notify()
    notifier = spawn(notify)
    yield c.wait()
    notifier.join()

def waiting(e):
    yield e.is_set(), e.wait(0), e.wait(-1), e.wait(0.001), outcome(e.wait, "1"), weakref.ref(e)() is e
    setter = spawn(e.set)
    yield e.wait(), e.wait(0), e.is_set(), e.set(), repr(e).split()[-1]
    setter.join()

common = arguments, wrong_release, timeouts, unwinding, identity, condition
for ours, theirs, probes in [
    (lock, threading.Lock(), (*common, plain)), (rlock, threading.RLock(), (*common, recursive)),
    (rw.writer, threading.Lock(), common), (event, threading.Event(), [waiting]),
]:
    for probe in probes:
        got, wanted = list(probe(ours)), list(probe(theirs))
        assert got == wanted, f"{probe.__name__} on {ours}:\n{got}\n{wanted}"

assert outcome(event.clear) is RuntimeError and event.is_set()
for kind in pysync.Lock, pysync.RLock, pysync.Event, pysync.RWLock:
    assert outcome(kind) is TypeError
hollow = object.__new__(pysync.Lock)
assert all(issubclass(outcome(method), Exception) for method in (hollow.acquire, hollow.release, hollow.__enter__))
assert outcome(pysync.Lock.acquire_lock, 1) in (TypeError, AttributeError)`)
		assert.True(t, e.event.IsSet())
		assert.False(t, e.lock.IsLocked())
		assert.Zero(t, e.rw.Bits())
	})
}

func TestTheStubMatchesTheModule(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		exportAll(t, lib)
		script(t, lib, `
import ast
with open("../typings/pysync.pyi") as stub:
    classes = [node for node in ast.parse(stub.read()).body if isinstance(node, ast.ClassDef)]
members = lambda c: [m for m in c.body if not isinstance(m, ast.Expr)]
declared = {c.name: {m.targets[0].id if isinstance(m, ast.Assign) else m.name for m in members(c)} for c in classes}
actual = {
    name: {m for m in dir(c) if m in ("__enter__", "__exit__") or m[0] != "_" and not m.endswith("_lock")}
    for name, c in vars(pysync).items() if isinstance(c, type)
}
assert declared == actual, (declared, actual)`)
	})
}
