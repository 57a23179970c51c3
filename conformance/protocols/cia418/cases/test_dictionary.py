"""Each object and entry: whether it is there, its size, its access, its default and its range."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace

from conformance.core.bench import Bench
from conformance.core.cases import for_each, verifies
from conformance.core.errors import NotApplicable, NotRun, Violation
from conformance.core.requirements import Requirement
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import problems, wire
from conformance.protocols.cia418 import requirements as need
from conformance.protocols.cia418.cases.steps import restarts, writes
from conformance.protocols.cia418.claims import FIRST_DEVICE_ONLY, profile_text
from conformance.protocols.cia418.entries import Entry, Need, Object, Shape
from conformance.protocols.cia418.master import Master
from conformance.protocols.cia418.pdo_tester import PdoTester, other_value
from conformance.protocols.cia418.sdo_client import Aborted, SdoClient
from conformance.protocols.cia418.survey import survey_of
from conformance.protocols.cia418.wire import Address, Command

_ENTRIES = list(o.ENTRIES.values())
_APPLICATION = [each for each in o.ALL if each.index in o.APPLICATION]
_SYNC_START = 6
_IDENTITY_KEYS = ("maker", "model", "firmware", "serial")


def _by_entry(by_object: Mapping[Object, Requirement]) -> dict[Entry, Requirement]:
    return {entry: found for each, found in by_object.items() for entry in each.entries}


@verifies(need.PROFILE_NUMBER)
async def test_profile_number(bench: Bench) -> None:
    """The device type gives profile 418."""
    survey = survey_of(bench)
    bench.ledger.observed["node_id"] = str(survey.node)
    with bench.preparing():
        found = await SdoClient(bench, survey.node).read(o.DEVICE_TYPE.address)
    claims = replace(survey.claims, device_type=wire.number(found.data))
    observed = profile_text(claims.device_type)
    bench.check(bool(claims.battery_offsets), "profile 418 in 1000h", observed, found.event)


@verifies(need.PDO_FLAGS)
async def test_pdo_flags(master: Master) -> None:
    """The device type announces exactly the PDOs that are there."""
    master.require_claim(o.TPDO1.communication)
    present = [pdo for pdo in o.PDOS if await master.exists(pdo.cob_id.address)]
    as_in_profile = [
        pdo
        for pdo in present
        if all([await master.find(each) == each.default for each in pdo.mapping.entries])
    ]
    master.report(problems.flags(replace(master.claims, present=present), as_in_profile))


@verifies(need.PRESENT)
@for_each("described", need.PRESENT)
async def test_presence(master: Master, described: Object) -> None:
    """{described.name} ({described}) is there if it must be, with its entries."""
    master.require_claim(described)
    await _judge_presence(master, described)


async def _judge_presence(master: Master, described: Object) -> None:
    index = master.address(described.entry).object
    listed = described.shape is not Shape.VAR
    if not await master.exists(Address(index)):
        if listed and await master.exists(Address(index, 1)):
            master.report(problems.structure(described, [1], None))
        if master.claims.need(described) is Need.OPTIONAL:
            raise NotApplicable(f"it has no {described}, which is optional")
        master.report(problems.absence(described, master.claims))
    elif listed:
        with master.bench.preparing():
            highest = (await master.sdo.read(Address(index))).data[0]
        last = min(max(highest + 1, described.entries[-1].address.sub), 0xFE)
        subs = [sub for sub in range(last + 1) if await master.exists(Address(index, sub))]
        master.report(problems.structure(described, subs, highest))


@verifies(_by_entry(need.TYPE))
@for_each("entry", _ENTRIES)
async def test_type(master: Master, entry: Entry) -> None:
    """{entry.address} ({entry.name}) reads as {entry.kind.name}."""
    master.require_claim(o.owner(entry))
    await _judge_type(master, entry)


async def _judge_type(master: Master, entry: Entry) -> None:
    found = await master.look_up(master.address(entry))
    if found is None:
        raise await master.lack_of(entry)
    if found.sized:
        master.report(problems.size(entry, len(found.data)), found.event)
    elif entry.kind.size < 4:
        observed = "its reply gives no size, which is legal but hides the type"
        master.bench.warn(f"{entry.address} as {entry.kind.name}", observed, found.event)
    if o.owner(entry) is o.IDENTITY and entry.address.sub:
        shown = f"{entry.name} {entry.show(wire.number(found.data))}"
        master.bench.ledger.identity[_IDENTITY_KEYS[entry.address.sub - 1]] = shown


@verifies(_by_entry(need.DEFAULT))
@for_each("entry", [each for each in _ENTRIES if each.constant])
async def test_constant(master: Master, entry: Entry) -> None:
    """{entry.address} ({entry.name}) has the profile's value."""
    master.require_claim(o.owner(entry))
    master.report(problems.default(entry, await master.get(entry), master.node))


@verifies(need.VALUE)
@for_each("described", need.VALUE)
async def test_range(master: Master, described: Object) -> None:
    """{described.name} ({described}) holds a legal value."""
    master.report(problems.VALUE_RULES[described].problems(await master.values(described)))


@verifies(_by_entry(need.ACCESS))
@writes
@for_each("entry", [each for each in _ENTRIES if each.access in ("ro", "const")])
async def test_read_only(master: Master, entry: Entry) -> None:
    """{entry.address} ({entry.name}) refuses a write."""
    master.require_claim(o.owner(entry))
    await _judge_read_only(master, entry)


async def _judge_read_only(master: Master, entry: Entry) -> None:
    held = await master.get(entry)
    if pdo := o.PDO_OF.get(o.owner(entry)):
        # A PDO in use refuses such writes even where they are possible.
        tester = await PdoTester.of(master, pdo)
        if await tester.try_to_disable() and o.owner(entry) is pdo.mapping:
            await tester.keep()
            with master.bench.preparing(), suppress(Aborted):
                await master.write(pdo.mapping.entry, 0)
    attempt = master.write(entry, held)
    await master.expect_abort(f"a write to {entry.address}", attempt, *wire.MEANS_READ_ONLY)


@verifies(_by_entry(need.ACCESS))
@writes
@for_each("entry", [each for each in _ENTRIES if each.access == "rw"])
async def test_writable(master: Master, entry: Entry) -> None:
    """{entry.address} ({entry.name}) takes a new value."""
    master.require_claim(o.owner(entry))
    await _judge_writable(master, entry)


async def _judge_writable(master: Master, entry: Entry) -> None:
    held = await master.get(entry)
    pdo, locked = o.PDO_OF.get(o.owner(entry)), False
    if pdo:
        tester = await PdoTester.of(master, pdo)
        await tester.keep()
        locked = entry is not pdo.cob_id and not await tester.try_to_disable()
    else:
        await master.keep(entry)
    wanted = other_value(entry, held, every_byte=True)
    try:
        await master.write(entry, wanted)
    except Aborted as aborted:
        excused = locked and pdo and entry is not pdo.timer
        unused = pdo and entry.address.sub == _SYNC_START
        if not (excused or unused or problems.read_only_is_tolerated(entry, held)):
            raise
        master.bench.warn(aborted.expected, aborted.observed, aborted.event)
        return
    found = await master.read(entry)
    ignored = wire.NO_REMOTE_REQUESTS * entry.per_node
    expected = f"{entry.address} to read {entry.show(wanted)}, as written"
    master.bench.check(not (found ^ wanted) & ~ignored, expected, f"it is {entry.show(found)}")


_WITH_POWER_ON_VALUES = [
    each for each in o.ALL if any(e.default is not None and not e.constant for e in each.entries)
]


@verifies(need.DEFAULT)
@restarts
@for_each("described", _WITH_POWER_ON_VALUES)
async def test_default(master: Master, described: Object) -> None:
    """{described.name} ({described}) has its default after a reset."""
    master.require_claim(described)
    await master.get(described.entry)
    application = described.index in o.APPLICATION
    await master.reset(Command.RESET_NODE if application else Command.RESET_COMMUNICATION)
    values = await master.values(described)
    found = [
        problem
        for entry in described.entries
        if entry.default is not None and not entry.constant and entry.address.sub in values
        for problem in problems.default(entry, values[entry.address.sub], master.node)
    ]
    firm = [each for each in found if not each.tolerated]
    may_be_stored = firm and (described in o.HISTORY or await master.exists(o.STORE_PARAMETERS))
    if may_be_stored and not master.declared.factory_state:
        raise NotRun(
            f"{firm[0].observed}, which may be a stored value: bring the device to its factory "
            "state and set declare.factory_state = true"
        )
    master.report(found)


@contextmanager
def _at_offset(offset: int) -> Iterator[None]:
    """What is optional may be absent, and a finding names its logical device."""
    try:
        with suppress(NotApplicable):
            yield
    except Violation as violation:
        observed = f"{violation.observed}, at offset {offset:X}h"
        raise Violation(violation.expected, observed, violation.event) from None


@verifies(need.LOGICAL_DEVICES)
async def test_logical_devices(master: Master) -> None:
    """Each logical battery has its objects at its offset."""
    for offset in master.claims.battery_offsets:
        battery = Master(master.bench, offset)
        for described in _APPLICATION:
            with _at_offset(offset):
                if offset in master.claims.further_batteries:
                    await _judge_further_object(battery, described)
                elif described.need is Need.MANDATORY:
                    await _judge_presence(battery, described)


async def _judge_further_object(battery: Master, described: Object) -> None:
    await _judge_presence(battery, described)
    values = await battery.values(described) if await battery.has(described.entry) else {}
    for entry in (described[sub] for sub in values):
        await _judge_type(battery, entry)
        if entry.constant:
            battery.report(problems.default(entry, values[entry.address.sub], battery.node))
    if rule := problems.VALUE_RULES.get(described):
        battery.report(rule.problems(values))


@verifies(need.LOGICAL_DEVICES)
async def test_further_logical_devices(master: Master) -> None:
    """Each further logical battery has the profile's access."""
    if not (offsets := master.claims.further_batteries):
        raise NotApplicable("it holds a single battery")
    for offset in offsets:
        battery = Master(master.bench, offset)
        for entry in (entry for each in _APPLICATION for entry in each.entries):
            judge = _judge_writable if entry.access == "rw" else _judge_read_only
            with _at_offset(offset):
                if await battery.has(entry):
                    await judge(battery, entry)
    listed = ", ".join(f"{offset:X}h" for offset in offsets)
    raise NotRun(
        f"the PDOs, defaults and scales at offset {listed} were not judged: {FIRST_DEVICE_ONLY}, "
        "and the controls and [declare] describe one battery. Test the others by other means"
    )
