"""A CAN frame as a log holds it."""

from conformance.core.can import Frame

LARGEST_STANDARD = 0x7FF
LARGEST_EXTENDED = 0x1FFFFFFF
FD_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)
"""By data length code."""
ERROR_FRAMES = "error frames"


class LoggedFrame(Frame):
    __slots__ = ("channel",)

    # The base class is not called: this runs once a frame, and the call would double its cost.
    def __init__(
        self,
        identifier: int,
        data: bytes,
        extended: bool,
        remote: bool,
        time: float,
        line: int,
        channel: str,
    ) -> None:
        self.identifier = identifier
        self.data = data
        self.extended = extended
        self.remote = remote
        self.time = time
        self.line = line
        self.channel = channel
        # A log's "sent" mark means the logging host, which may well be the device to judge.
        self.by_tester = False


UNTIMED = float("nan")
"""The time of a frame that has none on the log's clock."""


class Unreadable(ValueError):
    """A line that holds no whole frame. The text says why."""


def why_unreadable(error: Exception) -> str:
    return str(error) if isinstance(error, Unreadable) else "not a frame"


def check_frame(identifier: int, extended: bool, data: bytes, length: int | None = None) -> None:
    if not 0 <= identifier <= (LARGEST_EXTENDED if extended else LARGEST_STANDARD):
        raise Unreadable("the identifier is out of range")
    if length is not None and len(data) != length:
        raise Unreadable(f"{len(data)} bytes for a length of {length}")
    if len(data) not in FD_LENGTHS:
        raise Unreadable(f"no frame has {len(data)} bytes")
