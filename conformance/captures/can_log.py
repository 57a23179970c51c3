"""CAN logs with a fixed format, told apart by their content and never by their name."""

from conformance.captures.capture import Capture, Reader, Source
from conformance.captures.frame_stream import can_capture
from conformance.captures.logs import binary, candump, peak_trc, vector_asc
from conformance.captures.remarks import Remarks
from conformance.captures.text_file import TextFile
from conformance.core.errors import UserError


class CanLogReader(Reader):
    def confidence(self, source: Source) -> int:
        if binary.recognises(source.head):
            return 100
        if source.options.columns:
            return 0
        lines = TextFile(source).first_lines()
        return 100 * any(each.recognises(lines) for each in (peak_trc, vector_asc, candump))

    def read(self, source: Source) -> Capture:
        options = source.options
        if options.columns or options.time_unit or options.id_base or options.data_base:
            raise UserError(
                f"{source.name}: this format fixes its own columns, time unit and bases. "
                "Leave out --columns, --time-unit, --id-base and --data-base."
            )
        if binary.recognises(source.head):
            remarks = Remarks("frame")
            return can_capture(source, binary.frames(source, remarks), remarks)
        text, remarks = TextFile(source), Remarks()
        lines = text.first_lines()
        if peak_trc.recognises(lines):
            return can_capture(source, peak_trc.frames(text, remarks), remarks)
        if vector_asc.recognises(lines):
            return can_capture(source, vector_asc.frames(text, remarks), remarks)
        states_lengths = not any("#" in line.partition("'")[0][1:] for line in lines)
        frames = candump.frames(text, remarks)
        return can_capture(source, frames, remarks, None if states_lengths else text)


READER = CanLogReader()
