"""The locks' state words, and lock.c's protocols on them and on this Python's parking lot.

Timeouts are in nanoseconds, and negative for none. A signal ends a sleep, and its
handler then runs, and may raise, as after any other call.
"""

from _thread import get_ident
from time import monotonic_ns, sleep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import native, waits

MUTEX, READ, WRITE, EVENT = range(4)  # as in package hang
LOCKED, PARKED, READER = 1, 2, 4
ACQUIRED = 4  # where a mutex's tally says that a plain acquire has taken it
LONGEST_SLEEP = 86_400 * 10**9

call = native.call


def load8(address: int) -> int:
    return call(native.SWAP8, address, 0, 0, 0)


def load64(address: int) -> int:
    return call(native.SWAP64, address, 0, 0, 0)


def store64(address: int, value: int) -> None:
    """Set a word that nobody else writes."""
    call(native.SWAP64, address, load64(address), value, 0)


def time_left(post: waits.Post, timeout: int) -> int:
    if timeout < 0:
        return timeout
    return min(max(post.since + timeout - monotonic_ns(), 0), LONGEST_SLEEP)


def park(address: int, size: int, expected: int, post: waits.Post, timeout: int) -> None:
    # Park could detach by itself. But 3.13 would then attach again while still in the
    # queue, where the entry of a daemon thread would outlive its stack.
    post.words[waits.EXPECTED] = expected
    native.call_detached(native.PARK, address, post.start + 8 * waits.EXPECTED, size, timeout, post.start, 0)


def refuse() -> None:
    raise RuntimeError("release unlocked lock")


class Word:
    """A lock in Go's memory, which Go keeps while anything refers to this object.

    tally is the address of an int32 that says what Go is to release if Python stops.
    """

    def __init__(self, address: int, tally: int) -> None:
        self.address, self.tally = address, tally
        self._holds: list[waits.Post] = []

    def note_hold(self, kind: int) -> None:
        while kind != READ and self._holds:  # Go has released what Python took
            self.note_release()
        post = waits.Post()
        post.show(kind, self.address, holds=True)
        self._holds.append(post)

    def note_release(self) -> None:
        holds, me = self._holds[::-1], get_ident()
        for post in [post for post in holds if post.thread == me] + holds:
            try:
                self._holds.remove(post)
            except ValueError:
                continue
            return post.remove()


class Mutex(Word):
    def __init__(self, address: int, tally: int) -> None:
        super().__init__(address, tally)
        releaser = native.Mutex()
        self.bind(releaser, refuse, refuse)
        self.release = releaser.release

    def bind(self, front: native.Mutex, wait: object, wait_to_enter: object) -> None:
        """Fill in the cfunc.Object of front, which must keep the two callables alive."""
        fields = native.PYTHON, self.address, self.tally, id(wait), id(wait_to_enter), id(refuse)
        for i, value in enumerate(fields):
            store64(id(front) + native.FIELDS + 8 * i, value)

    def locked(self) -> bool:
        return load8(self.address) & LOCKED != 0

    def try_take(self, tally: int = 0, mark: bool = False) -> bool:
        """Lock the mutex if it is free. If it is not, and mark is true, set the parked bit."""
        bits = 0
        while not bits & LOCKED or mark and not bits & PARKED:
            seen = call(native.SWAP8, self.address, bits, bits | (PARKED if bits & LOCKED else LOCKED), tally)
            if seen == bits:
                return not bits & LOCKED
            bits = seen
        return False

    def wait(self, timeout: int = -1, enter: bool = True) -> bool:
        """Mirror _PyMutex_LockTimed. Whenever an exception comes, the mutex is not kept."""
        post, won = waits.Post(), False
        try:
            post.show(MUTEX, self.address)
            # Giving up comes after a try, so that a wake-up is always passed on.
            while not post.won() and not self.try_take(post.start + 8 * waits.MINE, mark=True):
                if (left := time_left(post, timeout)) == 0:
                    break
                park(self.address, 1, LOCKED | PARKED, post, left)
            won = post.won()
            if won:
                call(native.SWAP8, self.tally if enter else self.tally + ACQUIRED, 0, 1, 0)
            post.remove()
            return won
        except BaseException:
            won = won or post.won()
            post.remove()
            if won or self.try_take():
                self.release()
            raise

    def reset(self) -> None:
        call(native.SWAP8, self.address, load8(self.address), 0, 0)


class Event(Word):
    def is_set(self) -> bool:
        return load8(self.address) == LOCKED

    def set(self) -> None:
        call(native.EVENT_NOTIFY, self.address)

    def wait(self, timeout: int) -> bool:
        post = waits.Post()
        try:
            post.show(EVENT, self.address)
            while not self.is_set() and (left := time_left(post, timeout)) != 0:
                native.call_detached(native.EVENT_WAIT, self.address, left, 0)
        finally:
            post.remove()
        return self.is_set()


class RWMutex(Word):
    gives_way = False

    def _give_way(self) -> None:
        """Let the thread that is stopping Python go first. A release wakes it, but hands it nothing."""
        if self.gives_way:
            sleep(0.01)

    def try_take(self, kind: int, mark: bool = False) -> int:
        """Take the lock and return 0, or return its word, with the parked bit set if mark is true."""
        bits = 0
        while True:
            if kind == WRITE:
                free, taken = bits & ~PARKED == 0, bits | LOCKED
            else:
                free, taken = bits & (LOCKED | PARKED) == 0, bits + READER
            if not free and (not mark or bits & PARKED):
                return bits
            seen = call(native.SWAP64, self.address, bits, taken if free else bits | PARKED, self.tally)
            if seen == bits:
                return 0 if free else bits | PARKED
            bits = seen

    def wait(self, kind: int, timeout: int) -> bool:
        post, bits = waits.Post(), -1
        try:
            post.show(kind, self.address)
            while (bits := self.try_take(kind, mark=True)) and (left := time_left(post, timeout)) != 0:
                park(self.address, 8, bits, post, left)
                self._give_way()
            return bits == 0
        finally:
            post.remove()
            if bits and kind == WRITE:
                self._withdraw()

    def _withdraw(self) -> None:
        """Clear the parked bit, which with no writer left would keep readers out for ever."""
        try:
            while (bits := load64(self.address)) & (LOCKED | PARKED) == PARKED:
                if call(native.SWAP64, self.address, bits, bits & ~PARKED, 0) == bits:
                    break
        finally:
            call(native.UNPARK_ALL, self.address)  # other writers set it again

    def forget_waiters(self) -> None:
        """Clear the parked bit in a forked child, which has no writer to do so."""
        store64(self.address, load64(self.address) & ~PARKED)

    @staticmethod
    def shows(kind: int, bits: int) -> bool:
        return bits & LOCKED != 0 if kind == WRITE else bits >= READER

    def held_by_python(self) -> bool:
        # Only zero means anything here: a thread takes its share out after it has released the lock.
        return load64(self.tally) != 0

    def release(self, kind: int) -> None:
        while self.held_by_python() and self.shows(kind, bits := load64(self.address)):
            rest = 0 if kind == WRITE else bits - READER
            try:
                if call(native.SWAP64, self.address, bits, rest, self.tally) == bits:
                    return
            finally:
                if bits & PARKED and rest < READER:
                    call(native.UNPARK_ALL, self.address)
                    self._give_way()
        raise RuntimeError("cannot release un-acquired lock")
