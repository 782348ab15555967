"""The wait table: memory in which threads post their waits, for Go to read without the GIL.

waittable.go has the layout of a slot.
"""

from _thread import get_ident
from sys import _getframe
from time import monotonic_ns

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import FrameType

    from . import native

# The words of a slot. The first two are lock.c's record of a mutex's waiter.
FAIR_AFTER, MINE, EXPECTED, SINCE, HOLDS, KIND, LOCK, THREAD, LENGTH, STACK = range(10)

FAIRNESS_DELAY = 1_000_000
DEPTH = 16 if native.HOLDERS else 3

Slot = tuple[int, memoryview, memoryview]  # its address, bytes and words


def _slot(start: int, memory: memoryview) -> Slot:
    return start, memory, memory.cast("Q")


# All views are made now. Views of one buffer share a count, which is not atomic without the GIL.
_free = [
    _slot(native.TABLE_START + offset, native.TABLE[offset:offset + native.SLOT_SIZE])
    for offset in reversed(range(0, len(native.TABLE), native.SLOT_SIZE))
]


def _stack() -> bytes:
    """Return the innermost frames of the caller's own code."""
    lines: list[str] = []
    frame: "FrameType | None" = _getframe()
    while frame is not None and len(lines) < DEPTH:
        code = frame.f_code
        if not code.co_filename.startswith("<pysync."):
            lines.append(f'File "{code.co_filename}", line {frame.f_lineno} in {code.co_name}\n')
        frame = frame.f_back
    return "".join(lines).encode(errors="backslashreplace")


class Post:
    """A wait or a hold. If the table is full, it is kept where Go cannot see it."""

    __slots__ = ("_borrowed", "_bytes", "words", "start", "thread", "since")

    def __init__(self) -> None:
        self.thread, self.since = get_ident(), 0
        self._borrowed: Slot | None = None
        try:
            slot = self._borrowed = _free.pop()
        except IndexError:
            private = bytearray(native.SLOT_SIZE)
            slot = _slot(native.call(native.BYTEARRAY_START, id(private)), memoryview(private))
        self.start, self._bytes, self.words = slot
        self.words[MINE] = 0

    def show(self, kind: int, lock: int, holds: bool = False) -> None:
        stack, words = _stack()[:native.SLOT_SIZE - 8 * STACK], self.words
        self._bytes[8 * STACK:8 * STACK + len(stack)] = stack
        words[HOLDS], words[KIND], words[LOCK], words[THREAD], words[LENGTH] = (
            holds, kind, lock, self.thread, len(stack))
        now = monotonic_ns()
        words[FAIR_AFTER] = now + FAIRNESS_DELAY
        self.since = now
        native.call(native.SWAP64, self.start + 8 * SINCE, 0, now, 0)

    def won(self) -> bool:
        """Report whether the waiter has taken its mutex, or has been handed it."""
        return self.since != 0 and self.words[MINE] != 0

    def remove(self) -> None:
        """Give the slot back. A call that an exception has cut short may be repeated."""
        if self.since:
            native.call(native.SWAP64, self.start + 8 * SINCE, self.since, 0, 0)
        slot, self._borrowed, self.since = self._borrowed, None, 0
        if slot is not None:
            _free.append(slot)
