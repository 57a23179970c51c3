"""Requests that must draw no action, each followed by one that must be answered."""

from collections.abc import Callable
from dataclasses import replace

from hypothesis import strategies as st

from conformance.core.bench import Bench
from conformance.core.cases import for_each, hazard, observes, verifies
from conformance.core.controls import Hazard
from conformance.core.errors import Violation
from conformance.core.explore import explore
from conformance.protocols.jk import frames
from conformance.protocols.jk import registers as r
from conformance.protocols.jk import requirements as need
from conformance.protocols.jk.cases import writing
from conformance.protocols.jk.cases.writing import HARMLESS
from conformance.protocols.jk.events import Packet
from conformance.protocols.jk.frames import Command, Frame
from conformance.protocols.jk.host import Host, is_answer

_DAMAGE: dict[str, Callable[[Frame], bytes]] = {
    "start": lambda frame: bytes(replace(frame, start=b"NX")),
    "short-length": lambda frame: bytes(replace(frame, length_error=-1)),
    "long-length": lambda frame: bytes(replace(frame, length_error=+1)),
    "end-mark": lambda frame: bytes(replace(frame, end=frames.END + 1)),
    "checksum": lambda frame: bytes(replace(frame, checksum_error=1)),
    "checksum-high-byte": lambda frame: bytes(replace(frame, checksum_error=0x100)),
    "cut-short": lambda frame: bytes(frame)[:-3],
}
_UNKNOWN = {
    "command": (0x04, r.SOC.id),
    "id-88h": (Command.READ, 0x88),
    "id-8Dh": (Command.READ, 0x8D),
}
# Long enough for most replies; one that comes later still is seen ahead of the next.
_LISTEN = 0.3
# The first request after damage may be swallowed as the rest of it.
_TRIES = 3
# No noise can happen to be a write, even with the next request's end mark behind it.
_DISARMED = bytes.maketrans(bytes([frames.END, Command.WRITE]), b"i\x03")


async def _expect_recovery(host: Host) -> Packet:
    host.bench.step("Send a sound request")
    for _ in range(_TRIES):
        answer = await host.try_awake(host.reading())
        if isinstance(answer, Packet) and len(answer.values) > 1:
            return answer
    raise Violation(f"a reply to one of {_TRIES} sound requests", host.silence())


async def _provoke(host: Host, data: bytes) -> list[Packet]:
    """The replies with a value in them that this drew."""
    with host.bench.unjudged():
        sent = await host.send(data)
        prompt = await host.answer(sent, within=_LISTEN)
        with host.bench.judging(need.RECOVERS):
            await _expect_recovery(host)
    heard = [each for each in host.bench.watch.since(sent) if is_answer(each)]
    packets = [each for each in heard if isinstance(each, Packet)]
    # A later full reply is the answer to the sound request.
    drawn = [each for each in packets if each is prompt or len(each.values) < 2]
    return [each for each in drawn if len(each.frame.information) > 1]


@observes(need.DAMAGED_READ, need.RECOVERS)
@for_each("damage", _DAMAGE)
async def test_damaged_read(bench: Bench, host: Host, damage: str) -> None:
    """A read with this damage is ignored: {damage}."""
    with bench.preparing():
        await host.ask(host.reading(r.SOC))
    drawn = await _provoke(host, _DAMAGE[damage](host.reading(r.SOC)))
    with bench.judging(need.DAMAGED_READ):
        bench.check(not drawn, "no data", repr(drawn), *drawn[:1])


@observes(need.UNKNOWN, need.RECOVERS)
# Firmware may have a use of its own for a command that the specification leaves out.
@hazard({"command": Hazard.WRITE_SETTINGS})
@for_each("unknown", _UNKNOWN)
async def test_unknown(bench: Bench, host: Host, unknown: str) -> None:
    """An unknown {unknown} is ignored."""
    await host.showing(r.SOC)
    command, subject = _UNKNOWN[unknown]
    drawn = await _provoke(host, bytes(host.request(command, bytes([subject]))))
    with bench.judging(need.UNKNOWN):
        bench.check(not drawn, "no data", repr(drawn), *drawn[:1])


@verifies(need.DAMAGED_WRITE)
@hazard(Hazard.WRITE_SETTINGS)
@for_each("damage", _DAMAGE)
async def test_damaged_write(bench: Bench, host: Host, damage: str) -> None:
    """A write with this damage changes nothing: {damage}."""
    original = await writing.keep(host, HARMLESS)
    await host.unlock()
    await _provoke(
        host, _DAMAGE[damage](host.writing(HARMLESS, writing.neighbour(HARMLESS, original)))
    )
    await writing.expect_unchanged(host, HARMLESS, original)
    await writing.require_writable(host)


@verifies(need.RECOVERS)
def test_noise(bench: Bench, host: Host) -> None:
    """It answers again after any noise."""

    async def attempt(noise: bytes) -> None:
        with bench.unjudged():
            await host.send(noise)
            await _expect_recovery(host)

    bench.run(host.showing(r.SOC))
    anything = st.binary(min_size=1, max_size=12).map(lambda data: data.translate(_DISARMED))
    parts = anything | st.sampled_from([frames.START, bytes(host.reading())[:11]])
    explore(bench, st.lists(parts, min_size=1, max_size=4).map(b"".join), attempt)
