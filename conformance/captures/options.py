"""What a user can say about a capture, in place of a reader's guess."""

from dataclasses import dataclass

from conformance.core.timing import Clock


@dataclass(frozen=True)
class ReadingOptions:
    encoding: str | None = None
    columns: str | None = None
    """Such as `time=2,id=4,data=6-13`."""
    time_unit: float | None = None
    """Seconds for each count of a numeric time column."""
    id_base: int | None = None
    data_base: int | None = None
    channels: tuple[str, ...] = ()
    sheet: str | None = None
    clock: Clock | None = None


NO_OPTIONS = ReadingOptions()
