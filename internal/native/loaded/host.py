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
    go_learn: Callable[[int], bool]
    go_lend: Callable[[int], bool]
    go_has: Callable[[int], bool]
    go_raise: Callable[[int], bool]
    go_check: Callable[[int], bool]
    go_is_main: Callable[[int], bool]
    go_is_goroutine: Callable[[int], bool]

# The module signal looks its function up in _signal at every call.
raw: Any = __import__("_signal")
raw_signal = raw.signal
PID = os.getpid()


def numbers(names: str) -> set[int]:
    return {getattr(raw, "SIG" + name) for name in names.split() if hasattr(raw, "SIG" + name)}


ALL = set(raw.valid_signals()) - numbers("KILL STOP")
FAULTS = numbers("SEGV BUS FPE ILL ABRT")
VITAL_TO_GO = numbers("SEGV BUS FPE URG")  # for its panics, and to preempt goroutines
IGNORED_BY_PYTHON = numbers("PIPE XFSZ")  # so that a write raises an exception instead


def in_host() -> bool:
    return os.getpid() == PID


def set_up(wants_interrupts: bool, args: list[str], path: list[str], texts: list[str]) -> None:
    base_program, program_in_prefix = texts
    share_signals(wants_interrupts)
    prepare_faulthandler()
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


def signal(signalnum: int, handler: Any, /) -> Any:
    """Tell package signals that it is Python code that asks, for C may neither ignore Go's signals nor take some."""
    valid = callable(handler) or type(handler) is int and handler in (raw.SIG_DFL, raw.SIG_IGN)
    if not (valid and isinstance(signalnum, int) and signalnum in ALL and in_host() and go_is_main(0)):
        return raw_signal(signalnum, handler)
    if signalnum in VITAL_TO_GO and handler is not raw.SIG_DFL:
        raise ValueError(f"signal {signalnum} belongs to the Go runtime of this process")
    # Python drops a signal that comes just as its handler goes. Held back, it reaches whoever has it next.
    mask = raw.pthread_sigmask(raw.SIG_BLOCK, [])
    try:
        raw.pthread_sigmask(raw.SIG_BLOCK, [signalnum])
        if handler is not raw.SIG_DFL:
            go_lend(signalnum)
        return raw_signal(signalnum, handler)
    finally:
        raw.pthread_sigmask(raw.SIG_SETMASK, mask)
        go_check(0)


def share_signals(wants_interrupts: bool) -> None:
    handlers = {number: raw.getsignal(number) for number in ALL}
    if hasattr(raw, "pthread_sigmask"):
        raw_signal(raw.SIGXFSZ, print)  # a script ignores this one anyway
        go_learn(raw.SIGXFSZ)
        signal(raw.SIGXFSZ, raw.SIG_DFL)
        for number, handler in handlers.items():
            if handler and number not in VITAL_TO_GO:  # site has asked for it
                signal(number, handler)
            elif go_has(number):  # which Python shows as None, and would not take back
                signal(number, raw.SIG_DFL)
        signal.__doc__ = raw_signal.__doc__
        raw.signal = signal
    interrupts = raw.getsignal(raw.SIGINT)
    if wants_interrupts and interrupts == raw.SIG_DFL:
        raw.signal(raw.SIGINT, raw.default_int_handler)
    elif not wants_interrupts and interrupts is raw.default_int_handler:  # set by importing _signal
        raw.signal(raw.SIGINT, raw.SIG_DFL)


def prepare_faulthandler() -> None:
    # Its first use gives the calling thread a signal stack, which Python frees as it stops.
    # A daemon thread would be left with that, so the first use is here.
    if hasattr(faulthandler, "register"):
        faulthandler.register(raw.SIGXFSZ, 2)
        faulthandler.unregister(raw.SIGXFSZ)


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
        for number in gos:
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
