"""What a reader guessed and what it left out, in a bounded number of notes."""

from collections import Counter

from conformance.captures.text_file import OVERLONG
from conformance.core.text import printable
from conformance.core.timing import Clock, Evidence

MOST_LINES_LISTED = 10
_LONGEST_EXCERPT = 60


class Remarks:
    def __init__(self, place: str = "line") -> None:
        self.place = place
        """What `Record.line` counts in this file."""
        self.notes: list[str] = []
        self.evidence = Evidence(Clock.HOST)
        self.frames_began = False
        self.first_gap = 0
        """The first line skipped after a frame. Frames after it make it a loss."""
        self.skipped = 0
        self.first_skip = ""
        self._topics: set[str] = set()
        self._left_out: Counter[str] = Counter()

    def note(self, text: str, topic: str = "") -> None:
        """Only the first note on a topic is kept."""
        if (topic or text) not in self._topics:
            self._topics.add(topic or text)
            self.notes.append(printable(text))

    def skip(self, line: int, text: str, why: str = "not a frame") -> None:
        """A line that cannot be read, and so may have been a frame."""
        self.skipped += 1
        if self.frames_began and not self.first_gap:
            self.first_gap = line
        if self.skipped <= MOST_LINES_LISTED:
            shown = text if text == OVERLONG else excerpt(text)
            self.first_skip = self.first_skip or f"{self.place} {line}, {why}: {shown}"
            self.note(f"Skipped {self.place} {line}, {why}: {shown}")

    def leave_out(self, kind: str) -> None:
        """Something that was understood, and is no frame of the traffic."""
        self._left_out[kind] += 1

    def lose(self, why: str, topic: str) -> None:
        self.evidence.lossy = True
        self.note(f"{why}, so a missing frame proves nothing.", topic)

    def stop_clock(self, why: str, fix: str = "") -> None:
        if self.evidence.clock is not Clock.NONE:
            self.evidence.clock = Clock.NONE
            self.note(f"{why}, so no timing is judged. {fix}".rstrip())

    def finish(self) -> None:
        if self.skipped > MOST_LINES_LISTED:
            self.note(f"Skipped {self.skipped:,} {self.place}s in all.")
        for kind, count in self._left_out.items():
            self.note(f"Left out {kind}: {count:,}.")


def excerpt(text: str) -> str:
    text = " ".join(text.split())
    return f"'{text[:_LONGEST_EXCERPT]}{'...' if len(text) > _LONGEST_EXCERPT else ''}'"
