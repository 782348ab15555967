"""How the thread that stops Python keeps the daemon threads out of the shared locks."""

import sys
from _thread import get_ident
from time import sleep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def acquire(lock: "Any", seconds: float) -> object:
    """Wait for a lock that is never handed to a waiter, such as the RLock of 3.13.

    A thread that releases it meanwhile pauses, or it would take it straight back.
    """
    def give_way(frame: object, event: str, function: object) -> None:
        if event == "c_return" and getattr(function, "__self__", None) is lock:
            sleep(0.01)

    profile_all = getattr(sys, "_setprofileallthreads")
    profile_all(give_way)
    try:
        return lock.acquire(True, seconds)
    finally:
        profile_all(None)


def pause_others(on: int) -> None:
    """Have every other thread wait before its next instruction, or let them go on."""
    monitoring, caller = getattr(sys, "monitoring"), get_ident()
    tool, event = 4, monitoring.events.INSTRUCTION  # a number that Python has set aside for nobody

    def pause(*place: object) -> None:
        while get_ident() != caller and monitoring.get_events(tool):
            sleep(0.001)

    if not monitoring.get_tool(tool):
        monitoring.use_tool_id(tool, "pysync")
    monitoring.register_callback(tool, event, pause)
    monitoring.set_events(tool, on and event)
