"""What makes a Python that Initialize started behave as a program does, in a process that is Go's."""

from __future__ import annotations

import faulthandler
import os
import sys
import threading

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

    # host.go supplies these. None may be called in a forked child, which has no Go runtime.
    go_has: Callable[[int], bool]
    go_shield: Callable[[int], bool]
    go_lend: Callable[[int], bool]
    go_steer: Callable[[int], bool]
    go_reclaim: Callable[[int], bool]
    go_raise: Callable[[int], bool]
    go_share_fault: Callable[[int], bool]
    go_note_stack: Callable[[int], bool]
    go_restore_stack: Callable[[int], bool]
    go_is_goroutine: Callable[[int], bool]

# The module signal looks these functions up in _signal at every call.
raw: Any = __import__("_signal")
raw_signal, raw_getsignal, raw_enable = raw.signal, raw.getsignal, faulthandler.enable
PID = os.getpid()


def numbers(names: str) -> set[int]:
    return {getattr(raw, "SIG" + name) for name in names.split() if hasattr(raw, "SIG" + name)}


ALL = range(1, raw.NSIG)
FAULTS = numbers("SEGV BUS FPE ILL ABRT")  # those that faulthandler takes
VITAL_TO_GO = numbers("SEGV BUS FPE URG")  # for its panics, and to preempt goroutines
IGNORED_BY_PYTHON = numbers("PIPE XFSZ")  # so that a write raises an exception instead


def in_host() -> bool:
    return os.getpid() == PID


def set_up(wants_interrupts: bool, args: list[str], path: list[str], texts: list[str]) -> None:
    base_program, program_in_prefix, warning = texts
    share_signals(wants_interrupts)
    share_faults()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=before_fork, after_in_parent=after_fork, after_in_child=in_child)
    start_threads_as_main_does()

    if not base_program:  # only Python could tell where it is installed
        base_program = os.path.join(sys.base_prefix, program_in_prefix)
        if sys.prefix == sys.base_prefix and not os.path.exists(sys.executable):
            sys.executable = base_program
    if sys.prefix != sys.base_prefix or not os.path.exists(getattr(sys, "_base_executable")):
        setattr(sys, "_base_executable", base_program)
    if args:
        sys.argv = args
    sys.path[:0] = path
    if warning:
        import warnings
        warnings.warn_explicit(warning, RuntimeWarning, "<pysync>", 0)


def nothing() -> None:
    """Let the interpreter see to what it does between bytecodes."""


def uncaught(error: BaseException) -> None:
    """Deal with what a signal handler or a pending call raised on the idle main thread.

    A script would end. Here that is for Go to decide, so Go gets the signal that asks for it.
    """
    if isinstance(error, KeyboardInterrupt) and go_raise(raw.SIGINT):
        return
    if isinstance(error, SystemExit) and go_raise(raw.SIGTERM):
        return
    sys.excepthook(type(error), error, error.__traceback__)


# Signals. To Python code, Go's handler is the default one.

def getsignal(signalnum: int, /) -> Any:
    handler = raw_getsignal(signalnum)
    return raw.SIG_DFL if in_host() and go_has(signalnum) else handler


def signal(signalnum: int, handler: Any, /) -> Any:
    if not in_host() or threading.get_ident() != threading.main_thread().ident:
        return raw_signal(signalnum, handler)
    previous = getsignal(signalnum)
    to_default = type(handler) is int and handler == raw.SIG_DFL
    if go_has(signalnum):
        if to_default:
            return previous
        if signalnum in VITAL_TO_GO:
            raise ValueError(f"signal {signalnum} belongs to the Go runtime of this process")
    was_gos = go_lend(signalnum)
    if to_default and was_gos:
        give_back(signalnum)
    else:
        raw_signal(signalnum, handler)
        if callable(handler):
            go_steer(signalnum)
    return previous


def give_back(number: int) -> None:
    """Return a signal to Go. SIG_DFL in between could end the process, and SIG_IGN would lose the signal.

    So Python is left with a handler of ours. Once Go has the signal, only interrupt_main can call that.
    """
    meanwhile: set[int] = set()
    raw_signal(number, lambda *_: meanwhile.add(number))
    go_reclaim(number)
    if meanwhile:
        go_raise(number)


def share_signals(wants_interrupts: bool) -> None:
    signal.__doc__, getsignal.__doc__ = raw_signal.__doc__, raw_getsignal.__doc__
    raw.signal, raw.getsignal = signal, getsignal
    for number in ALL:
        if callable(raw_getsignal(number)):  # set by site, or by importing _signal
            go_steer(number)
    for number in IGNORED_BY_PYTHON:
        go_shield(number)
    interrupts = getsignal(raw.SIGINT)
    if wants_interrupts and interrupts == raw.SIG_DFL:
        signal(raw.SIGINT, raw.default_int_handler)
    elif not wants_interrupts and interrupts is raw.default_int_handler:
        signal(raw.SIGINT, raw.SIG_DFL)
        go_reclaim(raw.SIGINT)


def give_signals_back() -> None:
    """Python is about to set the default for each of its handlers, and then takes a while to stop."""
    handled = [number for number in ALL if callable(raw_getsignal(number))]
    if any([go_lend(number) for number in handled]):
        for number in handled:
            go_reclaim(number)
        # Setting up another _signal makes Python read every handler anew, and it leaves alone those of others.
        spec = raw.__spec__
        spec.loader.exec_module(spec.loader.create_module(spec))


# faulthandler takes Go's nil dereferences for crashes, unless it is kept to those of other code.

enabling = threading.RLock()


def enable(*args: Any, **keywords: Any) -> None:
    if not in_host():
        return raw_enable(*args, **keywords)
    with enabling:
        go_note_stack(0)
        try:
            raw_enable(*args, **keywords)
        finally:
            undo_harm_of_enable()


def undo_harm_of_enable() -> None:
    for number in sorted(FAULTS, reverse=True):  # SIGSEGV first
        go_share_fault(number)
    go_restore_stack(0)


def share_faults() -> None:
    enable.__doc__ = raw_enable.__doc__
    setattr(faulthandler, "enable", enable)
    if faulthandler.is_enabled():  # by site
        undo_harm_of_enable()
    elif sys.flags.dev_mode or not sys.flags.ignore_environment and os.environ.get("PYTHONFAULTHANDLER"):
        enable()


# A forked child has Go's handlers, but none of the threads that act on what they note. It gets a
# script's instead. Signals are held back until then, because one may come before the child has run.

forking: dict[int, tuple[set[int], set[int]]] = {}  # by thread: Go's signals, and the mask


def before_fork() -> None:
    if in_host():
        gos = {number for number in ALL if go_has(number)}
        forking[threading.get_ident()] = gos, raw.pthread_sigmask(raw.SIG_BLOCK, gos - FAULTS)


def after_fork() -> None:
    if saved := forking.pop(threading.get_ident(), None):
        raw.pthread_sigmask(raw.SIG_SETMASK, saved[1])


def in_child() -> None:
    gos, _ = forking.get(threading.get_ident(), (set[int](), set[int]()))
    try:
        for number in gos - FAULTS if faulthandler.is_enabled() else gos:
            handler = raw.SIG_IGN if number in IGNORED_BY_PYTHON else raw.SIG_DFL
            raw_signal(number, raw.default_int_handler if number == raw.SIGINT else handler)
    finally:
        after_fork()
        forking.clear()


def start_threads_as_main_does() -> None:
    """A thread is a daemon if its starter is, and threading takes every thread that it did not start for one."""
    dummy: Any = getattr(threading, "_DummyThread")
    plain = dummy.__init__

    def init(self: Any) -> None:
        plain(self)
        if in_host() and go_is_goroutine(0):
            self._daemonic = False

    dummy.__init__ = init
