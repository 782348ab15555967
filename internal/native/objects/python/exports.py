"""What Go calls to fill the module pysync."""

import os
import sys
from collections import deque
from importlib.machinery import ModuleSpec
from keyword import iskeyword
from types import ModuleType

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import locks, words

ABOUT = "Locks that the Go program around this Python has exported."
CLASSES = locks.Lock, locks.RLock, locks.Event, locks.RWLock, locks.RWLockSide

# In the order of Go's objects.Kind.
KINDS = (
    (locks.Lock, words.Mutex),
    (locks.RLock, words.Mutex),
    (locks.Event, words.Event),
    (locks.RWLock, words.RWMutex),
)

_kept: deque[words.Word] = deque()


def _in_child() -> None:
    for word in _kept:
        if isinstance(word, words.RWMutex):
            word.forget_waiters()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_in_child)


def _module() -> ModuleType:
    fresh = ModuleType("pysync", ABOUT)
    vars(fresh).update({kind.__name__: kind for kind in CLASSES}, __spec__=ModuleSpec("pysync", None))
    return sys.modules.setdefault("pysync", fresh)


def name_error(name: str) -> str:
    """Return why nothing can be exported under name, or ""."""
    if not name.isidentifier() or iskeyword(name):
        return "the name is not a Python identifier"
    if name.startswith("_") or any(name == kind.__name__ for kind in CLASSES):
        return "names that start with an underscore, and those of its classes, belong to the module"
    if (module := _module()).__doc__ != ABOUT:
        return f"Python has already imported another module called pysync: {module!r}"
    return ""


def export(name: str, kind: int, address: int, tally: int) -> None:
    front, back = KINDS[kind]
    word = back(address, tally)
    _kept.append(word)
    setattr(_module(), name, locks.make(front, word))


def stopping() -> None:
    words.RWMutex.gives_way = True


def forgotten() -> int:
    """Look at one export. If Python has dropped it, return the address of its tally, and else 0.

    It counts references because a weak one is cleared too early: before the finalizers
    of a garbage cycle, which may use the lock.
    """
    try:
        word, lone = _kept.popleft(), object()
    except IndexError:
        return 0
    if sys.getrefcount(word) == sys.getrefcount(lone):
        return word.tally
    _kept.append(word)
    return 0
