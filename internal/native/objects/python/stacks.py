"""The stacks of Python's threads, for a report of hangs. It takes no lock that they may hold."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import FrameType


def _from_frames() -> dict[int, list[str]]:
    def lines(frame: "FrameType | None") -> list[str]:
        found = []
        while frame is not None:
            found.append(f'File "{frame.f_code.co_filename}", line {frame.f_lineno} in {frame.f_code.co_name}')
            frame = frame.f_back
        return found

    return {ident: lines(frame) for ident, frame in sys._current_frames().items()}


def _from_faulthandler() -> dict[int, list[str]]:
    """Without a GIL, a running thread's frames may be read only with the world stopped, as here."""
    import faulthandler
    import os

    if hasattr(os, "memfd_create"):
        file = open(os.memfd_create("pysync"), "w+b")
    else:
        from tempfile import TemporaryFile
        file = TemporaryFile()  # type: ignore[assignment]
    with file:
        faulthandler.dump_traceback(file, all_threads=True)
        file.seek(0)
        dump = file.read().decode(errors="replace")
    stacks = {}
    for entry in dump.split("\n\n"):
        header, *lines = entry.splitlines() or [""]
        if "hread 0x" in header:
            stacks[int(header.split("0x")[1].split()[0], 16)] = [line.strip() for line in lines if " File " in line]
    return stacks


def threads() -> str:
    """Return the ident, name and stack of each thread that is in Python code, with a zero after each."""
    stacks = _from_frames() if getattr(sys, "_is_gil_enabled")() else _from_faulthandler()
    known = getattr(sys.modules.get("threading"), "_active", {})
    fields = []
    for ident, lines in stacks.items():
        if stack := "".join(line + "\n" for line in lines if not line.startswith('File "<pysync.')):
            fields += [str(ident), str(getattr(known.get(ident), "name", "")), stack]
    return "".join(field.replace("\0", "\\0") + "\0" for field in fields)
