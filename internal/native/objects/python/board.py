"""The board: memory in which threads post their waits, for Go to read without the GIL.

board.go has the layout of a slot.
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

_free = list(reversed(range(0, len(native.BOARD), native.SLOT_SIZE)))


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
    """A wait or a hold. If the board is full, it is kept where Go cannot see it."""

    __slots__ = ("_offset", "_slot", "words", "start", "thread", "since")

    def __init__(self) -> None:
        self.thread, self.since = get_ident(), 0
        try:
            self._offset = _free.pop()
            self._slot = native.BOARD[self._offset:self._offset + native.SLOT_SIZE]
            self.start = native.BOARD_START + self._offset
        except IndexError:
            private = bytearray(native.SLOT_SIZE)
            self._offset, self._slot = -1, memoryview(private)
            self.start = native.call(native.BYTEARRAY_START, id(private))
        self.words = self._slot.cast("Q")
        self.words[MINE] = 0

    def show(self, kind: int, lock: int, holds: bool = False) -> None:
        stack, words = _stack()[:native.SLOT_SIZE - 8 * STACK], self.words
        self._slot[8 * STACK:8 * STACK + len(stack)] = stack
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
        offset, self._offset, self.since = self._offset, -1, 0
        if offset >= 0:
            _free.append(offset)
