"""Writes that must take effect, and writes that must not."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, hazard, needs, observes, verifies
from conformance.core.controls import POWER_CYCLE, Hazard
from conformance.core.errors import NotApplicable, Violation
from conformance.protocols.jk import registers as r
from conformance.protocols.jk import requirements as need
from conformance.protocols.jk.cases import writing
from conformance.protocols.jk.cases.writing import HARMLESS, keep, neighbour
from conformance.protocols.jk.host import Host
from conformance.protocols.jk.readings import PASSWORD_PAYLOAD
from conformance.protocols.jk.registers import Register

_SWITCHING = dict.fromkeys(r.SWITCHING, Hazard.SWITCH_POWER)
_STEADY_READ_ONLY = r.by_id(0x86, 0x87, 0xB7, 0xC0)
# Each is harmless even on a BMS that takes it.
_BEYOND_RANGE = {HARMLESS: 81, r.BY_ID[0x9C]: 1001, r.BY_ID[0xA6]: 26}


@verifies(need.WRITE)
@hazard(Hazard.WRITE_SETTINGS, _SWITCHING)
@for_each("register", need.WRITE)
async def test_write(bench: Bench, host: Host, register: Register) -> None:
    """{register.label} reads back what was written."""
    if register is r.MAKER_ID and register not in (await host.showing(HARMLESS)).values:
        raise NotApplicable(f"it does not report {register.label}, which is optional")
    await writing.keep_all_settings(host)
    original = await host.read(register)
    written = neighbour(register, original)
    await (writing.keep_password(host, written) if register is r.PASSWORD else keep(host, register))
    read = await host.store(register, written)
    expected, observed = register.show(written), register.show(read)
    if read == written or 0 < register.raw(read) - register.raw(written) <= register.drift:
        return
    if read == original:
        await writing.rule_out_our_guess(host, register)
        observed = f"still {observed}"
    if register in writing.DERIVED and await _follows_the_cell_limit(host, register):
        bench.warn(expected, f"{observed}: it derives this from the cell limit, as many devices do")
        return
    raise Violation(expected, observed, bench.watch.events[-1])


async def _follows_the_cell_limit(host: Host, register: Register) -> bool:
    fields = (await host.showing(register)).fields
    per_cell = fields.get(register.name.replace("pack", "cell"), 0)
    return bool(abs(fields[register.name] - per_cell * fields.get("cell_count", 0)) < 0.011)


@observes(need.PASSWORD_REPLY, need.ACKNOWLEDGES)
@hazard(Hazard.WRITE_SETTINGS)
async def test_replies(bench: Bench, host: Host) -> None:
    """The password and a write are each answered."""
    original = await keep(host, HARMLESS)
    if await host.attempt(host.login(await host.known_password())):
        bench.ledger.held(need.PASSWORD_REPLY)
    else:
        bench.ledger.broke(need.PASSWORD_REPLY, "a reply to command 05h", "silence")
    if await host.write(HARMLESS, neighbour(HARMLESS, original)) is None:
        await writing.require_writable(host)
        with bench.judging(need.ACKNOWLEDGES):
            raise Violation("a reply to the write", "silence")


@verifies(need.READ_ONLY)
@hazard(Hazard.WRITE_SETTINGS)
@for_each("register", _STEADY_READ_ONLY)
async def test_read_only(bench: Bench, host: Host, register: Register) -> None:
    """{register.label} cannot be written."""
    await keep(host, HARMLESS)
    await writing.require_writable(host)
    if register is r.VERSION and register not in (await host.showing(HARMLESS)).values:
        raise NotApplicable(f"it does not report {register.label}, which is optional")
    original = await keep(host, register)
    with bench.unjudged():
        await host.write(register, neighbour(register, original))
        await writing.expect_unchanged(host, register, original)


@verifies(need.OUT_OF_RANGE)
@hazard(Hazard.WRITE_SETTINGS)
@for_each("register", _BEYOND_RANGE)
async def test_out_of_range(bench: Bench, host: Host, register: Register) -> None:
    """{register.label} does not take a value beyond its range."""
    await keep(host, register)
    await writing.require_writable(host, register)
    with bench.unjudged():
        await host.write(register, register.encode(_BEYOND_RANGE[register]))
        read = await host.read(register)
    bench.check(register.is_legal(read), need.legal_values(register), register.show(read))


@verifies({"none": need.PASSWORD_NEEDED, "wrong": need.PASSWORD_CHECKED})
@needs(POWER_CYCLE)
@hazard(Hazard.WRITE_SETTINGS)
@for_each("password", ["none", "wrong"])
async def test_password(bench: Bench, host: Host, password: str) -> None:
    """After power-up, a write is refused with this password: {password}."""
    original = await keep(host, HARMLESS)
    wrong = neighbour(r.PASSWORD, await host.known_password())
    if password == "wrong" and bench.readings.chosen(PASSWORD_PAYLOAD) == "zeros":
        raise Violation("a password in command 05h", "the profile declares that it takes none")
    # How long a password stays good is not specified, so only a fresh start is surely locked.
    await bench.control(POWER_CYCLE)
    with bench.preparing():
        await host.await_start()
    if password == "wrong":
        bench.step("Send a wrong password")
        await host.attempt(host.login(wrong))
    bench.step(f"Write to {HARMLESS.label}")
    await host.attempt(host.writing(HARMLESS, neighbour(HARMLESS, original)))
    await writing.expect_unchanged(host, HARMLESS, original)
    await writing.require_writable(host)
