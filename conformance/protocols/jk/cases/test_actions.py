"""The registers that can only be written."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, hazard, needs, observes, verifies
from conformance.core.controls import POWER_CYCLE, Hazard
from conformance.core.errors import NotRun, Violation
from conformance.protocols.jk import registers as r
from conformance.protocols.jk import requirements as need
from conformance.protocols.jk.cases import writing
from conformance.protocols.jk.cases.writing import HARMLESS
from conformance.protocols.jk.events import Packet
from conformance.protocols.jk.frames import REPLY_LIMIT
from conformance.protocols.jk.host import Host
from conformance.protocols.jk.registers import Register

_GO = b"\x01"
_DECLARED_AS = dict(zip(r.GPS_LEVELS, ("gps_off_mv", "gps_on_mv"), strict=True))


async def _expect_acknowledgement(host: Host, register: Register, data: bytes) -> None:
    reply = await host.write(register, data)
    if reply is None:
        await host.await_start()
        if host.bench.profile.allows(Hazard.WRITE_SETTINGS):
            await writing.rule_out_our_guess(host, register)
        raise Violation(f"a reply to the write of {register}", "silence")
    named = isinstance(reply, Packet) and reply.subject == register.id
    host.bench.check(named, f"a reply with the id {register}", repr(reply), reply)


@observes(need.ACTION[r.RESTART], need.RESTART_TAKES_EFFECT)
@hazard(Hazard.RESTART, Hazard.WRITE_SETTINGS)
async def test_restart(bench: Bench, host: Host) -> None:
    """A restart is acknowledged, takes place, and loses no setting."""
    await writing.keep_all_settings(host)
    await writing.require_writable(host)
    before = await writing.steady_settings(host)
    with bench.judging(need.ACTION[r.RESTART]):
        await _expect_acknowledgement(host, r.RESTART, _GO)
        acknowledged = bench.now
        await host.await_start()
        fell_silent = bench.now - acknowledged > REPLY_LIMIT
        after = await writing.steady_settings(host)
        lost = [name for name, data in before.items() if after.get(name) != data]
        bench.check(not lost, "every setting as before", f"other values in {', '.join(lost)}")
    with bench.judging(need.RESTART_TAKES_EFFECT):
        restarted = fell_silent or await _is_locked(host)
        bench.check(restarted, "a silence, or the password needed again", "no sign of a restart")


async def _is_locked(host: Host) -> bool:
    held = await host.read(HARMLESS)
    await host.attempt(host.writing(HARMLESS, writing.neighbour(HARMLESS, held)))
    return await host.read(HARMLESS) == held


@observes(need.ACTION[r.FACTORY_RESET], need.RESET_TAKES_EFFECT)
@hazard(Hazard.RESET, Hazard.WRITE_SETTINGS, Hazard.SWITCH_POWER)
async def test_factory_reset(bench: Bench, host: Host) -> None:
    """A factory reset is acknowledged, and undoes a change."""
    values = (await host.showing(HARMLESS)).values
    for register in filter(values.__contains__, r.SETTINGS):
        writing.require_restorable(register, values[register])
    await writing.keep_all_settings(host)
    await writing.keep(host, r.RUNNING_TIME)
    await writing.keep_password(host, becomes=None)
    await writing.require_writable(host)
    changed = await host.read(HARMLESS)
    with bench.judging(need.ACTION[r.FACTORY_RESET]):
        await _expect_acknowledgement(host, r.FACTORY_RESET, _GO)
        await host.await_start()
    with bench.judging(need.RESET_TAKES_EFFECT):
        still = f"still {HARMLESS.show(changed)}"
        bench.check(await host.read(HARMLESS) != changed, f"{HARMLESS.label} reset", still)


@verifies(need.ACTION[r.START_UPGRADE])
@needs(POWER_CYCLE)
@hazard(Hazard.UPDATE_FIRMWARE)
async def test_start_of_upgrade(bench: Bench, host: Host) -> None:
    """The start of an upgrade is acknowledged; no firmware follows."""

    async def leave_upgrade() -> None:
        await bench.control(POWER_CYCLE)
        await host.await_start()

    await host.showing(HARMLESS)
    bench.on_exit(leave_upgrade)
    await _expect_acknowledgement(host, r.START_UPGRADE, _GO)


@verifies(need.ACTION)
@hazard(Hazard.WRITE_SETTINGS)
@for_each("register", r.GPS_LEVELS)
async def test_gps_level(bench: Bench, host: Host, register: Register) -> None:
    """{register.label} is acknowledged when its present value is written again."""
    millivolts = getattr(bench.declared, _DECLARED_AS[register])
    if millivolts is None:
        raise NotRun(f"it cannot be read first: add declare.{_DECLARED_AS[register]}")
    await host.showing(HARMLESS)
    await _expect_acknowledgement(host, register, register.encode(millivolts))
