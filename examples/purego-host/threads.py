"""The Python half of the example."""

import atexit
import threading
import time

from pysync import go_lock

py_lock = threading.Lock()
counts = {"go_lock": 0, "py_lock": 0}
atexit.register(print, counts)


def add(name: str) -> None:
    seen = counts[name]
    time.sleep(0)  # without the lock, this would lose updates
    counts[name] = seen + 1


def count() -> None:
    for name, lock in ("go_lock", go_lock), ("py_lock", py_lock):
        for _ in range(250):
            with lock:
                add(name)
