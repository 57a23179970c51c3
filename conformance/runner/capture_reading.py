"""Opens a capture, and finds out which protocol it holds."""

from collections.abc import Sequence
from itertools import chain, islice
from pathlib import Path

from conformance.captures.capture import Capture, open_capture
from conformance.core import registry
from conformance.core.errors import UserError
from conformance.core.protocol import Protocol
from conformance.core.trace import Record

_BATCH = 2000
_MOST_RECORDS_TO_DETECT = 200_000
_CONVINCING = 20


def open_for_protocol(path: Path, protocol_id: str | None) -> tuple[Capture, Protocol]:
    named = registry.protocol(protocol_id) if protocol_id else None
    capture = open_capture(path)
    if named:
        return capture, named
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
    return capture, _best(path, protocols, scores, len(read))


def _best(path: Path, protocols: Sequence[Protocol], scores: list[int], read: int) -> Protocol:
    if not read:
        raise UserError(f"{path}: no traffic found. Check that it is a capture, and not cut short.")
    ranked = sorted(zip(scores, protocols, strict=True), key=lambda each: -each[0])
    if not ranked[0][0]:
        raise UserError(
            f"{path}: none of its first {read} records belongs to a known protocol. If it does "
            f"hold one, name it with --protocol: {', '.join(each.id for each in protocols)}."
        )
    if tied := [each.id for score, each in ranked[1:] if score == ranked[0][0]]:
        raise UserError(
            f"{path}: could be {ranked[0][1].id} or {' or '.join(tied)}. Choose with --protocol."
        )
    return ranked[0][1]
