"""How a stop gets a lock of Python's that is never handed to a waiter, such as the RLock of 3.13."""

import sys
from time import sleep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def acquire(lock: "Any", seconds: float) -> object:
    """Wait for lock. A thread that releases it meanwhile pauses, or it would take it straight back."""
    def give_way(frame: object, event: str, function: object) -> None:
        if event == "c_return" and getattr(function, "__self__", None) is lock:
            sleep(0.01)

    profile_all = getattr(sys, "_setprofileallthreads")
    profile_all(give_way)
    try:
        return lock.acquire(True, seconds)
    finally:
        profile_all(None)
