"""Opens a capture, and finds out which protocol it holds."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from conformance.captures.capture import Capture, name_of, open_capture
from conformance.captures.options import NO_OPTIONS, ReadingOptions
from conformance.core import registry
from conformance.core.errors import UserError
from conformance.core.protocol import Protocol
from conformance.core.rules import RuleContext
from conformance.core.trace import Record

_BATCH = 2000
_SETTLING_BATCH = 100
_MOST_RECORDS_TO_DETECT = 200_000
_CONVINCING = 20


def open_for_protocol(
    path: Path, protocol_id: str | None, options: ReadingOptions = NO_OPTIONS
) -> tuple[Capture, Protocol]:
    named = registry.protocol(protocol_id) if protocol_id else None
    capture = open_capture(path, options)
    protocol = named or _detect(name_of(path), capture)
    _settle_doubts(capture, protocol)
    capture.records = chain.from_iterable(_settled_batches(capture.records, capture, protocol))
    return capture, protocol


def _settled_batches(
    records: Iterator[Record], capture: Capture, protocol: Protocol
) -> Iterator[list[Record]]:
    while batch := list(islice(records, _SETTLING_BATCH)):
        _settle_doubts(capture, protocol)
        yield batch


def _settle_doubts(capture: Capture, protocol: Protocol) -> None:
    for record, consequence in capture.doubts:
        events = protocol.decoder(RuleContext(capture.evidence)).feed(record)
        if not events or not all(event.foreign for event in events):
            consequence()
    capture.doubts.clear()


def _detect(name: str, capture: Capture) -> Protocol:
    protocols = registry.protocols()
    scores = [0] * len(protocols)
    read: list[Record] = []
    while max(scores) < _CONVINCING and len(read) < _MOST_RECORDS_TO_DETECT:
        if not (batch := list(islice(capture.records, _BATCH))):
            break
        read += batch
        scores = [
            score + each.recognise(batch) for score, each in zip(scores, protocols, strict=True)
        ]
    capture.records = chain(read, capture.records)
    return _best(name, protocols, scores, len(read))


def _best(name: str, protocols: Sequence[Protocol], scores: list[int], read: int) -> Protocol:
    if not read:
        raise UserError(f"{name}: no traffic found. Check that it is a capture, and not cut short.")
    ranked = sorted(zip(scores, protocols, strict=True), key=lambda each: -each[0])
    if not ranked[0][0]:
        raise UserError(
            f"{name}: none of its first {read} records belongs to a known protocol. If it does "
            f"hold one, name it with --protocol: {', '.join(each.id for each in protocols)}."
        )
    if tied := [each.id for score, each in ranked[1:] if score == ranked[0][0]]:
        raise UserError(
            f"{name}: could be {ranked[0][1].id} or {' or '.join(tied)}. Choose with --protocol."
        )
    return ranked[0][1]
