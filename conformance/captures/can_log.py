"""CAN captures in the formats that python-can reads."""

from collections.abc import Iterator

from conformance.captures.capture import Capture, Reader, Source
from conformance.captures.clock_survey import surveyed
from conformance.core.can import Frame
from conformance.core.errors import UserError
from conformance.core.timing import Clock, Evidence

_SUFFIXES = {".asc", ".blf", ".csv", ".db", ".log", ".mf4", ".trc"}


class CanLogReader(Reader):
    def confidence(self, source: Source) -> int:
        return 10 * bool(_SUFFIXES.intersection(each.lower() for each in source.path.suffixes))

    def read(self, source: Source) -> Capture:
        evidence, notes = Evidence(Clock.HOST), list[str]()
        return Capture(surveyed(_frames(source), evidence, notes), evidence, notes)


def _frames(source: Source) -> Iterator[Frame]:
    import can

    number = 0
    try:
        with can.LogReader(source.path) as log:
            for number, message in enumerate(log, 1):
                if not message.is_error_frame:
                    yield Frame(
                        message.arbitration_id,
                        bytes(message.data),
                        message.is_extended_id,
                        message.is_remote_frame,
                        message.timestamp,
                        number,
                    )
    except Exception as error:
        raise UserError(
            f"{source.path}: cannot read frame {number + 1}: {error}. "
            "Check that the extension fits the format."
        ) from None


READER = CanLogReader()
