"""What pysync needs inside any interpreter that it attaches to, whoever started it."""

from __future__ import annotations

import atexit
import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import CodeType, ModuleType
    from typing import Any, Callable, NoReturn

    # watch.go supplies these. None may be called in a forked child, which has no Go runtime.
    go_unwatched: Callable[[int], bool]
    go_drain: Callable[[int], bool]
    go_close: Callable[[int], bool]
    go_end: Callable[[int], bool]

threads: Any = __import__("_thread")
PID = os.getpid()


class ExitHook:
    """Tells Go that the interpreter is stopping, at the last moment when it is whole.

    An exit handler would come too early, as the handlers registered before it may still need Go.
    But atexit lets go of its handlers after it has run them all, so the work is done in __del__.
    """

    def __init__(self, renews: bool) -> None:
        self.renews, self.armed = renews, True

    def __call__(self) -> None:
        # Without a GIL, an object is sure to be freed at once only by the thread that made it.
        if self.renews:
            atexit.register(ExitHook(False))
            self.armed = False

    def __del__(self) -> None:
        if not self.armed or os.getpid() != PID:
            return
        if sys._getframe().f_back and not getattr(sys.modules.get("threading"), "_SHUTTING_DOWN", False):
            go_unwatched(0)  # Python code has cleared the handlers, or run them early
            return
        try:
            if go_drain(0):
                threads._shutdown()  # joins those that goroutines started since the first join
        finally:
            go_close(0)
            go_end(len(getattr(sys, "_current_exceptions")()) > 1)  # which has an entry for each thread


def watch() -> None:
    atexit.register(ExitHook(True))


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
