"""The SDO server: transfers, and the requests that it must abort."""

from contextlib import suppress

from conformance.core.cases import for_each, observes, verifies
from conformance.core.errors import NotApplicable, Violation
from conformance.core.trace import hex_bytes
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import requirements as need
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.cases.steps import writes
from conformance.protocols.cia418.master import Master
from conformance.protocols.cia418.pdo_tester import PdoTester, other_value
from conformance.protocols.cia418.sdo_client import Aborted
from conformance.protocols.cia418.wire import Abort, Address, Reply, Request, State

_READ_DEVICE_TYPE = wire.initiate(Request.READ, o.DEVICE_TYPE.address)
_ABSENT = {
    "no-object": (o.NOWHERE, Abort.NO_OBJECT),
    "no-sub-index": (Address(o.IDENTITY.index, 0x20), Abort.NO_SUB_INDEX),
    "sub-index-of-variable": (Address(o.DEVICE_TYPE.address.object, 1), Abort.NO_SUB_INDEX),
}
_WRONG_LENGTHS = {"too-long": (4, Abort.TOO_LONG), "too-short": (1, Abort.TOO_SHORT)}
_OF_EACH_SIZE = (o.DEVICE_TYPE, o.ERROR_REGISTER, o.TEMPERATURE, o.IDENTITY[1])
_BLOCK_SIZE = 4


async def _long_entry(master: Master) -> Address:
    """One whose read has just begun in segments."""
    for address in (*o.STRINGS, o.STORED_EDS, o.DEVICE_TYPE.address):
        with master.bench.preparing(), suppress(Aborted):
            if not (await master.sdo.begin_read(address)).data[0] & wire.EXPEDITED:
                return address
    raise NotApplicable("it sends none of 1008h, 1009h, 100Ah and 1021h in segments")


async def _expect_no_reply(master: Master, request: bytes, what: str, node: int | None) -> None:
    master.bench.step(f"Send {what}")
    if reply := await master.sdo.reply_to(request, node=node):
        raise Violation(f"no reply to {what}", repr(reply), reply)
    await master.sdo.read(o.DEVICE_TYPE.address)


@observes(need.SDO_FORMAT)
async def test_replies_are_well_formed(master: Master) -> None:
    absent = [address for address, _ in _ABSENT.values()]
    for address in (*(entry.address for entry in _OF_EACH_SIZE), o.STRINGS[0], *absent):
        with suppress(Violation):
            await master.sdo.read(address)


@verifies(need.SDO_ANSWERS)
@for_each("state", (State.PRE_OPERATIONAL, State.OPERATIONAL))
async def test_answers(master: Master, state: State) -> None:
    """It answers reads while {state}."""
    await master.enter(state)
    for entry in _OF_EACH_SIZE:
        # An abort is an answer too.
        with suppress(Aborted):
            await master.read(entry)


@verifies(need.SDO_OWN_ONLY)
async def test_request_to_another_node_is_ignored(master: Master) -> None:
    other = await master.spare_node()
    await _expect_no_reply(master, _READ_DEVICE_TYPE, f"a request to node {other}", other)


@verifies(need.SDO_CLIENT_ABORT)
async def test_client_abort_is_not_answered(master: Master) -> None:
    address = o.DEVICE_TYPE.address
    with suppress(NotApplicable):
        address = await _long_entry(master)
    await _expect_no_reply(master, wire.abort(address, Abort.GENERAL_ERROR), "an abort", None)


@verifies(need.SDO_SEGMENTED_READ)
async def test_segmented_read(master: Master) -> None:
    address = await _long_entry(master)
    await master.sdo.abort(address)
    await master.sdo.read(address)


@verifies(need.SDO_BLOCK)
async def test_block_read_is_served_or_aborted(master: Master) -> None:
    address = o.DEVICE_TYPE.address
    request = wire.initiate(Request.BLOCK_READ, address, bytes([_BLOCK_SIZE, 0]))
    try:
        reply = await master.sdo.exchange("a block read", request)
    except Aborted as aborted:
        if aborted.code not in (Abort.UNKNOWN_COMMAND, Abort.GENERAL_ERROR):
            expected = f"abort {wire.abort_text(Abort.UNKNOWN_COMMAND)}"
            master.bench.warn(expected, aborted.observed, aborted.event)
        return
    await master.sdo.abort(address)
    service = wire.number(reply.data[:1]) & wire.SERVICE
    fits = service in (Reply.BLOCK_READ, Reply.READ) and reply.data[1:4] == bytes(address)
    master.bench.check(fits, "the start of a block or an ordinary read", repr(reply), reply)


@verifies(need.ABORTS)
@for_each("key", _ABSENT)
async def test_absent_entry(master: Master, key: str) -> None:
    """The read of an entry that does not exist is aborted: {key}."""
    address, code = _ABSENT[key]
    await master.expect_abort(f"the read of {address}", master.sdo.read(address), code)


@verifies(need.ABORTS["unknown-command"])
async def test_unknown_command_is_aborted(master: Master) -> None:
    what, request = "command E0h", wire.initiate(Request.UNKNOWN, o.DEVICE_TYPE.address)
    await master.expect_abort(what, master.sdo.exchange(what, request), Abort.UNKNOWN_COMMAND)


@verifies(need.ABORTS["read-toggle"])
async def test_wrong_toggle_in_a_read_is_aborted(master: Master) -> None:
    address = await _long_entry(master)
    await _expect_toggle_abort(master, address, bytes([Request.READ_SEGMENT | wire.TOGGLE]))


async def _expect_toggle_abort(master: Master, address: Address, request: bytes) -> None:
    what = "a first segment with toggle 1"
    attempt = master.sdo.exchange(what, request.ljust(8, b"\0"))
    try:
        await master.expect_abort(what, attempt, Abort.TOGGLE_NOT_ALTERNATED)
    except Violation:
        await master.sdo.abort(address)
        raise


@verifies(need.SDO_WRITE)
@writes
async def test_expedited_write(master: Master) -> None:
    entry = o.CHARGER_STATUS
    wanted = other_value(entry, await master.get(entry))
    await master.keep(entry)
    await master.write(entry, wanted)
    found = await master.read(entry)
    master.bench.check(found == wanted, f"{entry.address} to be {wanted}", f"it is {found}")


@verifies(need.SDO_UNSIZED_WRITE)
@writes
async def test_write_without_a_size(master: Master) -> None:
    tester = await PdoTester.of(master, o.TPDO1)
    await tester.disable()
    with master.bench.preparing():
        await tester.write_cob_id(tester.cob_id)
    data, address = o.U32.pack(tester.cob_id & ~wire.DISABLED), o.TPDO1.cob_id.address
    request = wire.initiate(Request.WRITE | wire.EXPEDITED, address, data)
    await master.sdo.step("a write with command 22h", request)
    found = (await master.sdo.read(address)).data
    master.bench.check(found == data, f"{address} to be {hex_bytes(data)}", hex_bytes(found))


async def _begin_segmented_write(master: Master) -> bytes:
    entry = o.HEARTBEAT_TIME
    held = await master.get(entry)
    await master.keep(entry)
    try:
        await master.sdo.begin_segmented_write(entry.address, entry.kind.size)
    except Aborted as aborted:
        raise NotApplicable(f"it takes no segmented write: {aborted.observed}") from None
    return entry.kind.pack(other_value(entry, held))


@verifies(need.SDO_SEGMENTED_WRITE)
@writes
async def test_segmented_write(master: Master) -> None:
    data = await _begin_segmented_write(master)
    try:
        await master.sdo.step("the last segment", wire.segment(0, data, last=True))
    except Aborted as aborted:
        if aborted.code in wire.MEANS_READ_ONLY:
            raise NotApplicable("its 1017h is read-only") from None
        raise
    found = o.U16.pack(await master.read(o.HEARTBEAT_TIME))
    master.bench.check(found == data, f"1017h to be {hex_bytes(data)}", hex_bytes(found))


@verifies(need.ABORTS["write-toggle"])
@writes
async def test_wrong_toggle_in_a_write_is_aborted(master: Master) -> None:
    request = wire.segment(wire.TOGGLE, await _begin_segmented_write(master), last=True)
    await _expect_toggle_abort(master, o.HEARTBEAT_TIME.address, request)


@verifies(need.ABORTS["read-only"])
@writes
async def test_write_to_a_read_only_entry_is_aborted(master: Master) -> None:
    attempt = master.write(o.DEVICE_TYPE, await master.get(o.DEVICE_TYPE))
    await master.expect_abort("a write to 1000h", attempt, *wire.MEANS_READ_ONLY)


@verifies(need.ABORTS)
@writes
@for_each("key", _WRONG_LENGTHS)
async def test_wrong_length(master: Master, key: str) -> None:
    """A write of the wrong length is aborted: {key}."""
    (length, code), entry = _WRONG_LENGTHS[key], o.HEARTBEAT_TIME
    await master.keep(entry)
    attempt = master.sdo.write(entry.address, (200).to_bytes(length, "little"))
    what = f"a write of {length} bytes to the 2 of 1017h"
    await master.expect_abort(what, attempt, code, Abort.WRONG_LENGTH)


@verifies(need.ABORTS["out-of-range"])
@writes
async def test_reserved_bits_are_refused(master: Master) -> None:
    await master.keep(o.CHARGER_STATUS)
    attempt = master.write(o.CHARGER_STATUS, 0x02)
    await master.expect_abort("02h for 6001h", attempt, Abort.TOO_HIGH, Abort.INVALID_VALUE)
