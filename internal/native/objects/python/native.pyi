"""What module.go provides. Package cfunc describes the functions."""


class Mutex:
    def acquire(self, blocking: bool = ..., timeout: float = ...) -> bool: ...
    def release(self) -> None: ...
    def __enter__(self) -> bool: ...
    def __exit__(self, *exception: object) -> None: ...


def call(function: int, *arguments: int) -> int: ...
def call_detached(function: int, *arguments: int) -> int: ...


# The addresses of C functions.
SWAP8: int
SWAP64: int
PARK: int
UNPARK_ALL: int
EVENT_WAIT: int
EVENT_NOTIFY: int
BYTEARRAY_START: int

FIELDS: int  # where those of a cfunc.Object begin
PYTHON: int  # the value of the first

TABLE: memoryview
TABLE_START: int
SLOT_SIZE: int
HOLDERS: int  # 1 if holders are recorded
