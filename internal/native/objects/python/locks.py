"""The classes of the module pysync. typings/pysync.pyi describes them to its users."""

from _thread import allocate_lock, get_ident

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn

    from . import native, words


def _timeout(blocking: bool, seconds: float) -> int:
    """Convert the arguments of acquire, after a real lock has had the chance to refuse them."""
    if type(blocking) is not bool or type(seconds) is not int or seconds != -1:
        allocate_lock().acquire(blocking, seconds)
    if not blocking:
        return 0
    exact = float(seconds)
    return -1 if exact < 0 else -int(-exact * 1e9 // 1)


class _Exported:
    __slots__ = ()

    def __init__(self, *arguments: object, **keywords: object) -> None:
        raise TypeError(f"cannot create 'pysync.{type(self).__name__}' instances: Go makes them, and exports them")

    def __reduce__(self) -> "NoReturn":
        raise TypeError(f"cannot pickle 'pysync.{type(self).__name__}' object")

    def _describe(self, locked: bool, more: str = "") -> str:
        return f"<{'locked' if locked else 'unlocked'} pysync.{type(self).__name__} object {more}at {id(self):#x}>"


class Lock(_Exported, native.Mutex):
    """A mutex that is shared with Go, and is used as a threading.Lock is."""

    __slots__ = ("_word", "_slow", "__weakref__")

    def _open(self, word: words.Mutex) -> None:
        def acquire(blocking: bool = True, timeout: float = -1) -> bool:
            limit = _timeout(blocking, timeout)
            return word.try_take(word.tally + words.ACQUIRED) or limit != 0 and word.wait(limit, enter=False)

        acquire.__qualname__ = "acquire"
        self._word, self._slow = word, (acquire, word.wait)
        word.bind(self, *self._slow)

    if native.HOLDERS:
        def acquire(self, blocking: bool = True, timeout: float = -1) -> bool:
            if won := super().acquire(blocking, timeout):
                self._word.note_hold(words.MUTEX)
            return won

        def __enter__(self) -> bool:
            super().__enter__()
            self._word.note_hold(words.MUTEX)
            return True

        def release(self) -> None:
            self._word.note_release()
            super().release()

        def __exit__(self, *exception: object) -> None:
            self.release()

    def locked(self) -> bool:
        return self._word.locked()

    def _release_save(self) -> bool:
        entered = words.load8(self._word.tally) != 0
        self.release()
        return entered

    def _acquire_restore(self, entered: bool) -> None:
        """Take the lock back as it was taken: if Python stops, Go releases only what a with holds."""
        if entered:
            self.__enter__()
        else:
            self.acquire()

    def _at_fork_reinit(self) -> None:
        self._word.reset()

    def __repr__(self) -> str:
        return self._describe(self.locked())


for _name in "acquire", "release", "locked":
    setattr(Lock, _name + "_lock", getattr(Lock, _name))  # threading.Lock's old synonyms


class RLock(_Exported):
    """A recursive mutex that is shared with Go, and is used as a threading.RLock is."""

    __slots__ = ("_word", "_owner", "_extra", "__weakref__")

    def _open(self, word: words.Mutex) -> None:
        self._word, self._owner, self._extra = word, word.address + 8, word.address + 16

    def acquire(self, blocking: bool = True, timeout: float = -1) -> bool:
        limit = _timeout(blocking, timeout)
        if self._is_owned():
            words.store64(self._extra, words.load64(self._extra) + 1)
            return True
        if not (self._word.try_take(self._word.tally) or limit != 0 and self._word.wait(limit)):
            return False
        words.store64(self._owner, get_ident())
        if native.HOLDERS:
            self._word.note_hold(words.MUTEX)
        return True

    __enter__ = acquire

    def release(self) -> None:
        if not self._is_owned():
            raise RuntimeError("cannot release un-acquired lock")
        if extra := words.load64(self._extra):
            return words.store64(self._extra, extra - 1)
        if native.HOLDERS:
            self._word.note_release()
        words.store64(self._owner, 0)
        self._word.release()

    def __exit__(self, *exception: object) -> None:
        self.release()

    def locked(self) -> bool:
        return self._word.locked()

    def _is_owned(self) -> bool:
        return words.load64(self._owner) == get_ident()

    def _recursion_count(self) -> int:
        return words.load64(self._extra) + 1 if self._is_owned() else 0

    def _release_save(self) -> tuple[int, int]:
        if count := self._recursion_count():
            words.store64(self._extra, 0)
        self.release()
        return count, get_ident()

    def _acquire_restore(self, state: tuple[int, int]) -> None:
        """Take the lock back. Condition.wait must end with it held, so an exception waits till then."""
        try:
            self.acquire()
        except (KeyboardInterrupt, SystemExit):
            self._acquire_restore(state)
            raise
        words.store64(self._extra, state[0] - 1)

    def _at_fork_reinit(self) -> None:
        words.store64(self._owner, 0)
        words.store64(self._extra, 0)
        self._word.reset()

    def __repr__(self) -> str:
        locked = self.locked()
        count = words.load64(self._extra) + locked
        return self._describe(locked, f"owner={words.load64(self._owner)} count={count} ")


class Event(_Exported):
    """An event that is shared with Go, and is used as a threading.Event is. It cannot be cleared."""

    __slots__ = ("_word", "__weakref__")

    def _open(self, word: words.Event) -> None:
        self._word = word

    def is_set(self) -> bool:
        return self._word.is_set()

    def set(self) -> None:
        self._word.set()

    def clear(self) -> "NoReturn":
        raise RuntimeError("a pysync.Event cannot be cleared")

    def wait(self, timeout: float | None = None) -> bool:
        if self._word.is_set():
            return True
        if timeout is None:
            return self._word.wait(-1)
        return timeout > 0 and self._word.wait(_timeout(True, timeout))

    def _at_fork_reinit(self) -> None:
        """Do nothing: an event has no holder that a child could miss."""

    def __repr__(self) -> str:
        return f"<pysync.Event at {id(self):#x}: {'set' if self.is_set() else 'unset'}>"


class RWLockSide(_Exported):
    """The reader or the writer of an RWLock."""

    __slots__ = ("_word", "_kind", "__weakref__")

    def _open(self, word: words.RWMutex, kind: int) -> None:
        self._word, self._kind = word, kind

    def acquire(self, blocking: bool = True, timeout: float = -1) -> bool:
        limit = _timeout(blocking, timeout)
        won = self._word.try_take(self._kind) == 0 or limit != 0 and self._word.wait(self._kind, limit)
        if won and native.HOLDERS:
            self._word.note_hold(self._kind)
        return won

    __enter__ = acquire

    def release(self) -> None:
        if native.HOLDERS and self.locked():
            self._word.note_release()
        self._word.release(self._kind)

    def __exit__(self, *exception: object) -> None:
        self.release()

    def locked(self) -> bool:
        return self._word.shows(self._kind, words.load64(self._word.address))

    def _is_owned(self) -> bool:
        return self.locked() and self._word.held_by_python()

    def __repr__(self) -> str:
        return self._describe(self.locked())


class RWLock(_Exported):
    """A reader-writer lock that is shared with Go."""

    __slots__ = ("reader", "writer", "__weakref__")

    def _open(self, word: words.RWMutex) -> None:
        self.reader, self.writer = make(RWLockSide, word, words.READ), make(RWLockSide, word, words.WRITE)

    def _at_fork_reinit(self) -> None:
        words.store64(self.reader._word.address, 0)
        words.store64(self.reader._word.tally, 0)

    def __repr__(self) -> str:
        return self._describe(self.reader.locked() or self.writer.locked())


def make(kind: "Any", *arguments: object) -> "Any":
    made = object.__new__(kind)
    made._open(*arguments)
    return made
