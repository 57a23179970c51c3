"""Keeps a run's folder up to date as its cases end, so that no kind of stop loses them."""

import json
import os
import time
from collections import defaultdict
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import tomli_w

from conformance.core.errors import BenchError, UserError
from conformance.core.profile import Profile
from conformance.core.restoring import JOURNAL
from conformance.reporting.folders import new_folder
from conformance.reporting.outcomes import reading_records, requirement_records, run_verdict
from conformance.reporting.outputs import write_page, write_record, write_results
from conformance.reporting.record import CaseRecord, CourseRecord, Model, RunRecord, RunRequest
from conformance.reporting.waivers import apply_waivers, load_waivers
from conformance.runner import provenance

_RESERVE, _RESERVE_SIZE = ".reserve", 16 << 20
_PAGE_EVERY = 15.0
_RECORD_EVERY_ON_VIRTUAL_TIME = 3.0


class BenchState(Model):
    """What a bench has to tell besides its cases, so far."""

    name: str = ""
    description: dict[str, str] = {}
    clock: str = ""
    frames: int = 0
    seconds: float = 0.0
    traces: list[str] = []
    alarms: list[str] = []
    notes: list[str] = []
    course: CourseRecord | None = None


class Agenda(Model):
    """Every case of the role, each as it would stand if it never ran."""

    selected: list[CaseRecord]
    left_out: list[CaseRecord]


class Recorder:
    def __init__(
        self, request: RunRequest, profile: Profile, folder: Path, earlier: RunRecord | None
    ) -> None:
        self.request = request
        self.profile = profile
        self.folder = folder
        self.done = {each.id: each for each in earlier.cases if not each.pending} if earlier else {}
        self.record: RunRecord | None = None
        self.failure: BenchError | None = None
        """Set when the folder can no longer be written to."""
        self._earlier = earlier
        self._waivers = load_waivers(request.waivers)
        self._agenda = Agenda(selected=[], left_out=[])
        self._benches = {" earlier": _state_of(earlier, folder)} if earlier else {}
        self._started = provenance.timestamp()
        self._record_due = self._page_due = 0.0

    @classmethod
    def afresh(cls, request: RunRequest, profile: Profile, out: Path) -> "Recorder":
        name = profile.name + (f"+{request.fault}" if request.fault else "")
        return cls(request, profile, new_folder(out, name), None)

    def discard(self) -> None:
        """For a run that never began."""
        with suppress(OSError):
            self.folder.rmdir()

    def begin(self, agenda: Agenda, state: BenchState) -> None:
        self._agenda = agenda
        self.update(state)
        try:
            if self._earlier is None:
                text = tomli_w.dumps(provenance.masked_tables(self.profile))
                (self.folder / "profile.toml").write_text(text, encoding="utf-8")
            if not self.profile.built_in:
                # Given up when the disk is full, to make room for the last results.
                (self.folder / _RESERVE).write_bytes(os.urandom(_RESERVE_SIZE))
        except OSError as error:
            (self.folder / _RESERVE).unlink(missing_ok=True)
            raise UserError(
                f"Cannot write to {self.folder}: {error.strerror}. Make room."
            ) from None
        self._checkpoint()

    def add(self, case: CaseRecord, state: BenchState) -> None:
        self.done[case.id] = case
        self.update(state)
        if not case.pending and time.monotonic() >= self._record_due:
            self._checkpoint()

    def update(self, state: BenchState) -> None:
        self._benches[state.name] = state

    def _checkpoint(self) -> None:
        record, now = self._assemble(), time.monotonic()
        self._record_due = now + (_RECORD_EVERY_ON_VIRTUAL_TIME if self.profile.built_in else 0)
        try:
            write_record(record, self.folder, durable=not self.profile.built_in)
            if now >= self._page_due:
                self._page_due = now + _PAGE_EVERY
                write_page(record, self.folder)
        except OSError as error:
            self.failure = BenchError(f"cannot write the results: {error.strerror}")

    def finish(self, *states: BenchState) -> RunRecord:
        for state in states:
            self.update(state)
        (self.folder / _RESERVE).unlink(missing_ok=True)
        self.record = self._assemble()
        write_results(self.record, self.folder)
        return self.record

    def _assemble(self) -> RunRecord:
        profile, agenda, earlier = self.profile, self._agenda, self._earlier
        protocol, document, benches = (
            profile.protocol,
            profile.document,
            list(self._benches.values()),
        )
        cases = [self.done.get(each.id, each) for each in agenda.selected]
        requirements = requirement_records(
            protocol.requirements.of(profile.role.name),
            cases + agenda.left_out,
            "no live case judges it",
        )
        listed = {case.id for case in cases}
        for requirement in requirements:
            requirement.cases = [each for each in requirement.cases if each in listed]
        seen: defaultdict[str, list[str]] = defaultdict(list)
        for case in cases:
            for reading, options in case.readings_seen.items():
                seen[reading] += options
        finished, verdict = not any(case.pending for case in cases), run_verdict(requirements)
        courses = [each.course for each in benches if each.course]
        record = RunRecord(
            verdict="incomplete" if verdict == "pass" and not finished else verdict,
            simulated=profile.built_in or document.device.maker == provenance.SIMULATOR_MAKER,
            frames=sum(each.frames for each in benches),
            kind="run",
            name=profile.name,
            source=profile.source,
            protocol=protocol.id,
            specification=protocol.specification,
            role=profile.role.name,
            request=self.request,
            finished=finished,
            deselected=len(agenda.left_out),
            started=earlier.started if earlier else self._started,
            resumed=[*earlier.resumed, self._started] if earlier else [],
            seconds=round(sum(each.seconds for each in benches), 3),
            suite_version=version("bmscheck"),
            versions=provenance.versions(),
            seed=self.request.seed,
            clock=benches[-1].clock,
            bench={
                f"{each.name} {key}".strip(): text
                for each in benches
                for key, text in each.description.items()
            },
            profile_path=str(Path(profile.source).resolve())
            if Path(profile.source).is_file()
            else "",
            profile_digest=provenance.profile_digest(profile),
            traces=list(dict.fromkeys(name for each in benches for name in each.traces)),
            device=provenance.declared_identity(profile),
            device_as_read={
                key: text for each in cases[::-1] for key, text in each.identity.items()
            },
            declared=provenance.declaration(profile),
            observed={key: text for each in cases[::-1] for key, text in each.observed.items()},
            tolerances=document.tolerances.model_dump(),
            loosened=document.tolerances.loosened(),
            readings=reading_records(protocol.readings, profile.readings, seen),
            alarms=list(dict.fromkeys(alarm for each in benches for alarm in each.alarms)),
            notes=list(dict.fromkeys(note for each in benches for note in each.notes)),
            course=max(courses, key=lambda each: each.richness, default=None),
            requirements=requirements,
            cases=cases,
        )
        apply_waivers(record, self._waivers)
        return record


def _state_of(earlier: RunRecord, folder: Path) -> BenchState:
    kept = {key: getattr(earlier, key) for key in ("clock", "frames", "seconds", "traces", "notes")}
    return BenchState(**kept, course=earlier.course, alarms=earlier.alarms or _unrestored(folder))


def _unrestored(folder: Path) -> list[str]:
    """What a killed run had overwritten, and never got to put back."""
    originals: dict[str, object] = {}
    with suppress(FileNotFoundError):
        for line in (folder / JOURNAL).read_text(encoding="utf-8").splitlines():
            with suppress(ValueError):
                entry = json.loads(line)
                if entry["restored"]:
                    originals.pop(entry["setting"], None)
                else:
                    originals.setdefault(entry["setting"], entry["original"])
    return [
        f"NOT RESTORED: set {name} back to {value} before using the device (the run was killed)"
        for name, value in originals.items()
    ]
