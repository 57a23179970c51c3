"""Logs of several buses: picks those asked for, and objects to two that carry the same traffic."""

from collections import Counter
from functools import partial

from conformance.captures.capture import Doubt, Source
from conformance.captures.logged_frame import LoggedFrame
from conformance.captures.remarks import Remarks
from conformance.core.errors import UserError

_MOST_IDENTIFIERS = 20_000
_MOST_CHANNELS = 64


class Channels:
    def __init__(self, source: Source, remarks: Remarks, doubts: list[Doubt]) -> None:
        self._source = source
        self._remarks = remarks
        self._doubts = doubts
        self._wanted = {each.lower() for each in source.options.channels}
        self._counts: Counter[str] = Counter()
        self._homes: dict[int, str] = {}
        self._shared: set[int] = set()

    def select(self, batch: list[LoggedFrame]) -> list[LoggedFrame]:
        counts = Counter([frame.channel for frame in batch])
        self._counts.update(counts)
        if len(self._counts) > _MOST_CHANNELS:
            raise UserError(
                f"{self._source.name}: more than {_MOST_CHANNELS} channels, so that column must be "
                "something else. Add --columns channel=none."
            )
        if self._wanted:
            return [frame for frame in batch if frame.channel.lower() in self._wanted]
        for channel in counts:
            self._look_for_shared(
                {frame.identifier: frame for frame in batch if frame.channel == channel}
            )
        return batch

    def finish(self) -> None:
        listed = ", ".join(
            f"{name or 'unnamed'} ({count:,} frames)" for name, count in self._counts.items()
        )
        if absent := self._wanted - {name.lower() for name in self._counts}:
            raise UserError(
                f"{self._source.name}: has no channel {min(absent)}. Its channels: {listed}."
            )
        if self._wanted:
            self._remarks.note(f"Channels: {listed}. Read {', '.join(sorted(self._wanted))}.")
        elif len(self._counts) > 1:
            self._remarks.note(f"Channels: {listed}. Read as one bus; --channel picks one.")

    def _look_for_shared(self, frames: dict[int, LoggedFrame]) -> None:
        if len(self._homes) > _MOST_IDENTIFIERS:
            self._homes.clear()
            self._shared.clear()
        for identifier, frame in frames.items():
            home = self._homes.setdefault(identifier, frame.channel)
            if home != frame.channel and identifier not in self._shared:
                self._shared.add(identifier)
                self._doubts.append(Doubt(frame, partial(self._refuse, frame, home)))

    def _refuse(self, frame: LoggedFrame, home: str) -> None:
        raise UserError(
            f"{self._source.name}: identifier {frame.label} is on channel {home} and on channel "
            f"{frame.channel} ({self._remarks.place} {frame.line}), and two buses cannot be judged "
            f"as one. Choose with --channel {home} or --channel {frame.channel}."
        )
