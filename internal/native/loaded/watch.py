"""What pysync needs inside any interpreter that it attaches to, whoever started it."""

from __future__ import annotations

import atexit
import gc
import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import CodeType, ModuleType
    from typing import Any, Callable, NoReturn

    # watch.go supplies this. It must not be called in a forked child, which has no Go runtime.
    go_exit: Callable[[int], bool]

threads: Any = __import__("_thread")
partial: Any = __import__("_functools").partial
PID = os.getpid()

# For watch.go. The second has an entry for each thread.
join_threads, list_threads = threads._shutdown, getattr(sys, "_current_exceptions")


class Trigger:
    """Calls go_exit when it is freed."""


class Disarmed:
    pass


class Cancelled(KeyboardInterrupt):
    """What RunContext raises. asyncio and its like let its base class through, and clean up."""


def registrar() -> Any:
    """Return atexit.register. That of 3.14.0 to 3.14.3 never lets go of its arguments, so it needs a stand-in."""
    if (3, 14) <= sys.version_info < (3, 14, 4):
        marker = atexit.register(partial(int))
        for handlers in gc.get_referrers(*gc.get_referrers(marker)):
            if type(handlers) is list:
                return lambda function, *arguments: handlers.insert(0, (function, arguments, None))
    return atexit.register


def watch() -> None:
    """Have Go told that the interpreter is stopping, at the last moment when it is whole.

    An exit handler would come too early, as the handlers registered before it may still need Go.
    But atexit lets go of its handlers after it has run them all, which frees a Trigger. No step
    of this is bytecode, where a signal's handler could raise an exception.
    """
    if not hasattr(Trigger, "__del__"):
        setattr(Trigger, "__del__", staticmethod(partial(go_exit, 0)))
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=partial(setattr, Trigger, "__del__", int))
    # Without a GIL, an object is sure to be freed at once only by the thread that made it. So the
    # thread that runs the handlers registers a new Trigger, and ours is for when they are only cleared.
    register = registrar()
    register(next, map(register, [id], iter(Trigger, None)))
    register(setattr, Trigger(), "__class__", Disarmed)


def on_main_thread() -> bool:
    return bool(threads.get_ident() == threads._get_main_thread_ident())


def run(code: CodeType, main: ModuleType) -> BaseException | None:
    """Run code in main, and return what it raised."""
    raised = None
    try:
        exec(code, vars(main))
    except BaseException as error:
        raised = error.with_traceback(error.__traceback__ and error.__traceback__.tb_next)
    if os.getpid() != PID:
        end_child(raised)
    flush()
    try:
        return raised
    finally:
        del raised  # its frames lead back to this one


def flush() -> None:
    """Write out what was printed, so that it keeps its place among Go's output, and outlives an os.Exit."""
    for name in "stdout", "stderr":
        try:
            getattr(sys, name).flush()
        except Exception:
            pass  # the next print, or Finalize, will say


def end_child(raised: BaseException | None) -> NoReturn:
    """End a forked child as its script would end. There is no Go to return to."""
    status = 1
    try:
        if raised is None:
            status = 0
        elif not isinstance(raised, SystemExit):
            sys.excepthook(type(raised), raised, raised.__traceback__)
        elif raised.code is None or isinstance(raised.code, int):
            status = (raised.code or 0) & 0xFF
        else:
            print(raised.code, file=sys.stderr)
        if "threading" in sys.modules:
            sys.modules["threading"]._shutdown()
        atexit._run_exitfuncs()
        flush()
    finally:
        os._exit(status)
