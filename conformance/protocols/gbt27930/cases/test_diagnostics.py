"""Appendix B: DM1 to DM6, where the profile claims them."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, hazard, observes
from conformance.core.controls import Hazard
from conformance.core.errors import NotApplicable, Violation
from conformance.core.trace import Event, hex_bytes
from conformance.j1939 import transport_frames as tp
from conformance.j1939.identifier import Identifier
from conformance.j1939.steering import Outgoing
from conformance.protocols.gbt27930 import controls
from conformance.protocols.gbt27930 import diagnostics as dm
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.cases.steps import Peer
from conformance.protocols.gbt27930.diagnostics import PGN_OF, TroubleCode
from conformance.protocols.gbt27930.reasons import REASONS
from conformance.protocols.gbt27930.requirements import DIAGNOSTICS

_CAUSE = {m.BMS: REASONS["BST.pack_hot"], m.CHARGER: REASONS["CST.interior_hot"]}
_LIST_OF = {"DM4": "DM1", "DM5": "DM2"}
_ANSWER_TIME = tp.T3


def _identifier(event: Event) -> Identifier | None:
    """Of a device's frame that is outside the table of 22."""
    if event.foreign and event.sender and not event.by_tester:
        return Identifier.parse(int(event.route, 16))
    return None


def _send(peer: Peer, pgn: int, data: bytes) -> float:
    """Returns the moment before, as a quick answer may be stamped before the case looks again."""
    node, before = peer.node, peer.bench.now
    node.transmit(Outgoing(pgn, dm.PRIORITY, node.address, m.ADDRESS_OF[peer.device], data))
    return before


def _request(peer: Peer, name: str) -> float:
    peer.bench.step(f"Request {name}")
    return _send(peer, dm.REQUEST, PGN_OF[name].to_bytes(3, "little"))


async def _read(peer: Peer, name: str) -> bytes:
    bench, pgn = peer.bench, PGN_OF[name]

    def answers(event: Event) -> bool:
        if event.name in ("TP.RTS", "TP.BAM"):
            return not event.by_tester and event.carried_pgn == pgn
        return (identifier := _identifier(event)) is not None and identifier.pgn == pgn

    event = await bench.expect(name, answers, within=_ANSWER_TIME, since=_request(peer, name))
    if identifier := _identifier(event):
        priority = identifier.priority
        bench.check(priority == dm.PRIORITY, "priority 6", f"priority {priority}", event)
        return event.data
    return await _packets(peer, event)


async def _packets(peer: Peer, announcement: Event) -> bytes:
    """The tester's node grants the transfer; its table just has no row for the content."""
    data, last = b"", announcement
    while len(data) < announcement.size:
        start = bytes([len(data) // tp.PACKET_SIZE + 1])
        last = await peer.bench.expect(
            f"packet {start[0]}",
            lambda e, start=start: e.name == "TP.DT" and not e.by_tester and e.data[:1] == start,  # type: ignore[misc]
            within=tp.T2,
            since=last.time,
        )
        data += last.data[1:]
    return data[: announcement.size]


def _codes(data: bytes) -> list[TroubleCode]:
    """Four bytes of ones or of zeros are how a frame says that there is no code."""
    chunks = [data[at : at + dm.CODE_SIZE] for at in range(0, len(data), dm.CODE_SIZE)]
    real = [each for each in chunks if any(each) and each.strip(b"\xff")]
    if any(len(each) < dm.CODE_SIZE for each in real):
        raise Violation("4 bytes to a trouble code", hex_bytes(data))
    return [TroubleCode.parse(each) for each in real]


def _check_codes(bench: Bench, data: bytes) -> None:
    codes = _codes(data)
    bench.check(bool(codes), "a trouble code for the provoked fault", hex_bytes(data) or "no data")
    for code in codes:
        sound = code.conversion == 0 and code.mode <= dm.HIGHEST_MODE
        bench.check(sound, "a fault mode of 0 to 8, and conversion method 0", repr(code))


async def _provoke(peer: Peer, name: str, *, past: bool) -> None:
    bench, cause = peer.bench, controls.CAUSES[_CAUSE[peer.device]]
    if name not in bench.declared.diagnostics:
        raise NotApplicable(f"the profile does not claim {name} in declare.diagnostics")
    bench.require(cause, *([controls.REMOVE_CAUSE] * past))
    await peer.run_until_charging()
    await bench.control(cause)
    await peer.run_until(peer.stop_message.code)
    if past:
        await bench.control(controls.REMOVE_CAUSE)


def _by_name(*names: str) -> dict[str, list[object]]:
    return {name: list(DIAGNOSTICS[name].values()) for name in names}


@observes(_by_name("DM1", "DM2", "DM6"))
@for_each("name", ["DM1", "DM2", "DM6"])
async def test_lists(bench: Bench, peer: Peer, name: str) -> None:
    """{name} holds a well-formed trouble code for a provoked fault."""
    await _provoke(peer, name, past=name == "DM2")
    with bench.judging(DIAGNOSTICS[name][peer.device]):
        data = await _read(peer, name)
        if name == "DM6":
            bench.check(any(data[:1]), "the length of a freeze frame first", hex_bytes(data))
            data = data[1 : 1 + dm.CODE_SIZE]
        _check_codes(bench, data)


@observes(_by_name("DM3"))
@for_each("name", ["DM3"])
async def test_counts(bench: Bench, peer: Peer, name: str) -> None:
    """{name} counts a provoked fault, also once its cause is gone."""
    await _provoke(peer, name, past=False)
    with bench.judging(DIAGNOSTICS[name][peer.device]):
        data = await _read(peer, name)
        bench.check(len(data) == 2, "2 bytes", hex_bytes(data))
        bench.check(data[0] > 0, "at least one active code", "none")
        if peer.can(controls.REMOVE_CAUSE):
            await bench.control(controls.REMOVE_CAUSE)
            await peer.watch(_ANSWER_TIME)
            data = await _read(peer, name)
            bench.check(any(data), "the fault still counted, as active or past", hex_bytes(data))


async def _clear(peer: Peer, name: str) -> Event:
    """The appendix can be read as a request for the group, or as the group with no data."""
    bench, pgn = peer.bench, PGN_OF[name]

    def acknowledges(event: Event) -> bool:
        identifier = _identifier(event)
        about_it = event.data[5:] == pgn.to_bytes(3, "little")
        return identifier is not None and identifier.pgn == dm.ACKNOWLEDGEMENT and about_it

    if event := await bench.first(acknowledges, within=_ANSWER_TIME, since=_request(peer, name)):
        return event
    bench.step(f"Send {name} itself")
    sent = _send(peer, pgn, b"")
    return await bench.expect("an acknowledgement", acknowledges, within=_ANSWER_TIME, since=sent)


@hazard(Hazard.RESET)
@observes(_by_name("DM4", "DM5"))
@for_each("name", ["DM4", "DM5"])
async def test_clears(bench: Bench, peer: Peer, name: str) -> None:
    """{name} is answered, and clears what it acknowledges."""
    await _provoke(peer, name, past=True)
    with bench.judging(DIAGNOSTICS[name][peer.device]):
        answer = await _clear(peer, name)
        known = answer.data[0] in (dm.DONE, dm.REFUSED)
        bench.check(known, "a positive or a negative acknowledgement", repr(answer), answer)
        if answer.data[0] == dm.REFUSED:
            bench.warn("it to clear the codes of a fault that is gone", "a refusal", answer)
        elif _LIST_OF[name] in bench.declared.diagnostics:
            left = _codes(await _read(peer, _LIST_OF[name]))
            bench.check(not left, f"no code left in {_LIST_OF[name]}", repr(left))


@hazard(Hazard.RESET)
@observes(list(DIAGNOSTICS["DM5"].values()))
async def test_dm5_spares_active_codes(bench: Bench, peer: Peer) -> None:
    """DM5 leaves the active codes as they are."""
    if "DM1" not in bench.declared.diagnostics:
        raise NotApplicable("only DM1 would show it, and the profile does not claim that")
    await _provoke(peer, "DM5", past=False)
    with bench.preparing():
        before = {each.spn for each in _codes(await _read(peer, "DM1"))}
        bench.check(bool(before), "an active code", "none")
    with bench.judging(DIAGNOSTICS["DM5"][peer.device]):
        await _clear(peer, "DM5")
        lost = before - {each.spn for each in _codes(await _read(peer, "DM1"))}
        bench.check(not lost, "the same codes in DM1", f"none for SPN {min(lost, default=0)}")
