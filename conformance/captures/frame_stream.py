"""What every CAN format shares once its lines are frames: channels, time, losses."""

from collections.abc import Iterator
from itertools import chain, islice, pairwise

from conformance.captures.capture import Capture, Doubt, Source
from conformance.captures.channels import Channels
from conformance.captures.logged_frame import LoggedFrame
from conformance.captures.remarks import Remarks
from conformance.captures.text_file import TextFile
from conformance.captures.timeline import Timeline
from conformance.core.errors import UserError
from conformance.core.timing import Clock

_LOOK_AHEAD = 20_000
"""Rules read the evidence as they go, so this many frames are surveyed before they see one."""
_BATCH = 500
_FEW_SKIPPED = 20


def can_capture(
    source: Source, frames: Iterator[LoggedFrame], remarks: Remarks, text: TextFile | None = None
) -> Capture:
    """`text` is given where a frame's line does not state its length, and so can be cut unseen."""
    doubts: list[Doubt] = []
    if source.options.clock is Clock.NONE:
        remarks.stop_clock("--clock is none")
    elif source.options.clock and remarks.evidence.clock is not Clock.NONE:
        remarks.evidence.clock = source.options.clock
        remarks.note(f"The timestamps count as {source.options.clock} ones, as --clock says.")
    batches = _placed(source, _batches(source, frames, remarks, text), remarks, doubts)
    first = next(batches, [])
    records = chain.from_iterable(chain([first], batches))
    return Capture(records, remarks.evidence, remarks.notes, doubts)


def _placed(
    source: Source, batches: Iterator[list[LoggedFrame]], remarks: Remarks, doubts: list[Doubt]
) -> Iterator[list[LoggedFrame]]:
    channels, timeline = Channels(source, remarks, doubts), Timeline(remarks, doubts)
    ahead: list[LoggedFrame] = []
    wanted = _LOOK_AHEAD
    for batch in batches:
        ahead += channels.select(batch)
        if len(ahead) >= wanted:
            if wanted > 1:
                _refuse_newest_first(source, ahead)
            timeline.place(ahead)
            yield ahead
            ahead, wanted = [], 1
    channels.finish()
    if ahead:
        _refuse_newest_first(source, ahead)
        timeline.place(ahead)
    timeline.finish()
    remarks.finish()
    yield ahead


def _batches(
    source: Source, frames: Iterator[LoggedFrame], remarks: Remarks, text: TextFile | None
) -> Iterator[list[LoggedFrame]]:
    batch = list(islice(frames, 1))
    remarks.frames_began = True
    batch += islice(frames, _BATCH)
    previous: list[LoggedFrame] = []
    count = 0
    while batch:
        count += len(batch)
        if 0 < remarks.first_gap < batch[-1].line:
            remarks.lose(f"A {remarks.place} between frames was skipped", "gap")
        if text and batch[-1].line == text.unfinished_line:
            _drop_if_cut(batch, previous, remarks)
        yield batch
        previous, batch = batch, list(islice(frames, _BATCH))
    if not count or remarks.skipped > max(count, _FEW_SKIPPED):
        found = f"only {count:,} of {count + remarks.skipped:,} {remarks.place}s hold a frame"
        first = f" The first skipped is {remarks.first_skip}." if remarks.skipped else ""
        raise UserError(
            f"{source.name}: {found if count else 'holds no CAN frame'}.{first} "
            "Export the traffic again, in one format and with nothing else."
        )


def _drop_if_cut(batch: list[LoggedFrame], previous: list[LoggedFrame], remarks: Remarks) -> None:
    """The last line has no line break. Only the frames before it can show that it is too short."""
    *earlier, last = previous + batch
    if last.remote:
        return
    lengths = [len(each.data) for each in earlier if each.identifier == last.identifier]
    if len(last.data) < (lengths[-1] if lengths else 1):
        remarks.skip(last.line, repr(batch.pop()), "the file ends in the middle of it")
    elif not lengths and len(last.data) < 8:
        remarks.note(f"No line break ends line {last.line}. Its frame was taken to be whole.")


def _refuse_newest_first(source: Source, frames: list[LoggedFrame]) -> None:
    steps = [after.time - before.time for before, after in pairwise(frames)]
    falls, rises = sum(step < 0 for step in steps), sum(step > 0 for step in steps)
    if falls >= 5 and falls > 9 * rises:
        raise UserError(f"{source.name}: the newest frame comes first. Sort it oldest first.")
