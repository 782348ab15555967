"""The Python half of the example: threads that share a lock with goroutines."""

import ctypes
import threading

# Calls through pythonapi keep the thread attached, as C code in Python would.
api = ctypes.pythonapi


class Shared(ctypes.Structure):
    _fields_ = [
        ("count", ctypes.c_int64),
        ("mutex", ctypes.c_uint8),
        ("ready", ctypes.c_uint8),
    ]


shared = Shared()
workers: list[threading.Thread] = []


def count(rounds: int) -> None:
    mutex = ctypes.byref(shared, Shared.mutex.offset)
    api.PyEvent_Wait(ctypes.byref(shared, Shared.ready.offset))
    for _ in range(rounds):
        api.PyMutex_Lock(mutex)
        shared.count += 1
        api.PyMutex_Unlock(mutex)


def start(threads: int, rounds: int) -> int:
    """Start the threads, and return the address of what they share."""
    for _ in range(threads):
        workers.append(threading.Thread(target=count, args=(rounds,)))
        workers[-1].start()
    return ctypes.addressof(shared)


def join() -> None:
    for worker in workers:
        worker.join()
