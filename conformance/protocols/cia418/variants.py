"""Legal devices that differ from the reference one, and must pass all the same."""

from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from itertools import cycle

from conformance.core.faults import Plant, Variant, setting, together, wrapping
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import plants as p
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.reference.battery import Battery
from conformance.protocols.cia418.reference.dictionary import Cell
from conformance.protocols.cia418.wire import Abort, Address, Reply

_MINIMAL = {"declare": {"minimal": True, "eds_in_device": False}}


def _declaring(**keys: object) -> dict[str, object]:
    return {"declare": keys}


def _on_tpdos(plant: Plant) -> Plant:
    return together(*(p.on_channel(pdo, plant) for pdo in o.TPDOS))


def _beats_on_changes(battery: Battery) -> Plant:
    def then_beat(original: Plant, argument: object) -> None:
        original(argument)
        if battery.heartbeat_period():
            battery.beat()

    return together(wrapping("enter", then_beat), wrapping("take_effect", then_beat))


def _sends_at_once(battery: Battery) -> Plant:
    def enter(original: Plant, state: wire.State) -> None:
        started = state is wire.State.OPERATIONAL and battery.state is not state
        original(state)
        for channel in (battery.channels[pdo.name] for pdo in o.TPDOS):
            if started and channel.is_enabled():
                channel.on_timer()

    return wrapping("enter", enter)


def _found_in(state: wire.State) -> Plant:
    async def start(battery: Battery, original: Callable[[], Awaitable[None]]) -> None:
        await original()
        battery.enter(state)

    return p.with_battery(lambda battery: wrapping("start", partial(start, battery)))


def _behind_an_io_module(battery: Battery) -> None:
    p.logical_batteries(0x800)(battery)
    dictionary = battery.dictionary
    for index in [each for each in dictionary.headings if each in o.APPLICATION]:
        dictionary.remove(index)
    dictionary.set_default(o.DEVICE_TYPE.address, 0xFFFF_0000 | 401)


def _noisy_voltage() -> Plant:
    """It is measured afresh for each read, and the PDO never hits what SDO gets."""
    ripple = cycle((40, 50, -90))

    def read(original: Callable[[Address], bytes], address: Address) -> bytes:
        data = original(address)
        noisy = address == o.VOLTAGE.address
        return o.U32.pack(wire.number(data) + 100 + next(ripple)) if noisy else data

    return wrapping("read", read)


def _saving_by_itself(battery: Battery) -> Plant:
    def store(original: Callable[[Address], None], address: Address) -> None:
        original(address)
        cell = battery.dictionary.cells[address]
        cell.default = battery.dictionary.number(address) - battery.node * cell.per_node

    battery.dictionary.add_variable(o.STORE_PARAMETERS.object, Cell("Highest", o.U8, "ro", 1))
    battery.dictionary.cells[o.SAVE_ALL] = Cell("Save all", o.U32, "ro", wire.SAVES_BY_ITSELF)
    return wrapping("take_effect", store)


def battery_variants() -> Iterator[Variant]:
    yield Variant("no-controls", profile={"adapter": {"controls": []}}, cases="^(mea|err)|fresh")
    # Of the options that it lacks, a few stand for all.
    yield Variant("minimal", profile=_MINIMAL, cases=r"^(?!.*\[(1[46]02|1[8A]02|60[345]))")
    yield Variant(
        "node-id-undeclared",
        profile=_declaring(node_id=None),
        cases="presence.1018|^nmt/command_to_an",
    )
    yield Variant("node-127", profile=_declaring(node_id=127), cases="another|default.18|lost_h")
    yield Variant(
        "starts-itself", profile=_declaring(starts_itself=True), cases="^nmt/(res|boot|pow)|seq"
    )
    yield Variant("boots-in-4.9-s", setting("boot_time", 4.9), cases="^nmt/(reset|boots)")
    for state in (wire.State.STOPPED, wire.State.OPERATIONAL):
        yield Variant(f"found-{state}", _found_in(state), cases="nmt/transition")
    yield Variant("saves-by-itself", p.with_battery(_saving_by_itself), cases="power_on_values")
    yield Variant("noisy-voltage", _noisy_voltage(), cases="content.TPDO2|fresh.TPDO2-6060")
    second = r"profile_n|logical|flags|\[60(01|20)|nameplate|TPDO1|^sdo"
    yield Variant("second-logical-device", _behind_an_io_module, cases=second)
    yield from _dictionaries()
    yield from _stacks()


def _dictionaries() -> Iterator[Variant]:
    def variant(name: str, cases: str, *plants: Plant) -> Variant:
        return Variant(name, together(*plants), cases=cases)

    tpdo1, tpdo3 = o.TPDO1, o.TPDO3
    some = "flags|presence|file_fits"
    swapped = p.flagging(p.ALL_FLAGS ^ o.TPDO2.flag)
    yield variant("flags-17-and-18-swapped", some, swapped, p.without_pdo(o.RPDO3))
    yield variant(
        "rpdo2-without-6080h",
        some,
        p.flagging(p.ALL_FLAGS ^ o.RPDO3.flag),
        p.without_pdo(o.RPDO3),
        p.without(o.owner(o.CHARGER_SOC), o.VEHICLE_SERIAL_NUMBER),
    )
    yield variant(
        "own-tpdo3",
        "flags|1802|1A02",
        p.flagging(p.ALL_FLAGS ^ tpdo3.flag),
        p.holding(tpdo3.mapping[1], 0x2000_0010),
    )
    yield variant(
        "three-logical-batteries", "logical|1000h|flags", p.logical_batteries(0x800, 0x1000)
    )
    always_on = p.cell(tpdo3.cob_id, access="ro", default=0x380)
    yield variant("tpdo3-always-enabled", "1802|TPDO3|file_fits", always_on)
    yield variant("rpdo1-starts-enabled", "1400|RPDO1", p.holding(o.RPDO1.cob_id, 0x4000_0200))
    yield variant("no-remote-requests", "1800|TPDO1", p.holding(tpdo1.cob_id, 0xC000_0180))
    yield variant("sync-start-value", "1800", p.with_entry(tpdo1.communication[6]))
    yield variant("sub-0-as-printed", "1800", p.with_entry(tpdo1.communication[6], recount=False))
    yield variant(
        "tpdo1-fixed-at-500-ms",
        "1800|TPDO1",
        p.without_entry(tpdo1.timer),
        p.without_entry(tpdo1.communication[3]),
        p.on_channel(tpdo1, setting("event_time", lambda: 0.5)),
    )
    yield variant(
        "tpdo2-on-request-only",
        "TPDO2",
        p.without_entry(o.TPDO2.timer),
        p.on_channel(o.TPDO2, setting("event_time", lambda: 0)),
    )
    counts = (p.cell(pdo.mapping.entry, access="rw") for pdo in o.PDOS)
    yield variant("writable-mapping-counts", "only.1[6A]0", *counts)
    yield variant("fixed-heartbeat", "1017|^heartbeat|^sdo", p.cell(o.HEARTBEAT_TIME, access="ro"))
    yield variant("no-consumer", "1016|^errors", p.without(o.CONSUMER))
    yield variant("no-emcy", "1014|^errors|announced", p.without(o.owner(o.EMCY_ID)))
    invalid = (p.holding(e, e.invalid) for e in o.ENTRIES.values() if e.invalid is not None)
    yield variant("invalid-marks", "range|plausible|content", *invalid)
    yield variant("beyond-85-degrees", "range.6010", p.holding(o.TEMPERATURE, 800))
    yield variant("unassigned-chemistry", "range.6020|voltage", p.holding(o.BATTERY_TYPE, 0x40))
    yield variant("four-words-for-five", "6040", p.holding(o.VEHICLE_SERIAL_NUMBER.entry, 4))
    yield variant("sensor-fault-in-bit-7", "sensor", setting("sensor_bits", wire.MAKER_BIT))
    used = p.holding(o.RETURNED, 900)
    yield Variant("battery-in-service", used, _declaring(factory_state=False), "6052")


def _stacks() -> Iterator[Variant]:
    def unsized(data: bytes) -> bytes:
        return b"\x42" + data[1:] if data[0] & 0xE3 == 0x43 else data

    def general(data: bytes) -> bytes:
        aborts = data[0] == Reply.ABORT
        return wire.abort(Address.of_sdo(data), Abort.GENERAL_ERROR) if aborts else data

    def dirty(data: bytes) -> bytes:
        used = 4 + len(wire.expedited_data(data)) if data[0] & 0xE3 == 0x43 else 8
        return data[:used].ljust(8, b"\x55")

    def no_segments(asked: bytes, reply: bytes | None) -> bytes | None:
        return (
            wire.abort(Address.of_sdo(asked), Abort.UNKNOWN_COMMAND) if asked[0] == 0x21 else reply
        )

    reads = "^sdo|presence.(1018|1400|603)|6010|6020h.[01]|1800h.[15]|content.TPDO1"
    yield Variant("replies-without-size", p.editing(wire.SDO_REPLY, unsized), cases=reads)
    yield Variant("general-error-for-all", p.editing(wire.SDO_REPLY, general), cases=reads)
    yield Variant("unused-bytes-not-zero", p.editing(wire.SDO_REPLY, dirty), cases=reads)
    yield Variant("no-segmented-write", p.answering(no_segments), cases="^sdo")
    yield Variant("extra-heartbeats", p.with_battery(_beats_on_changes), cases="^(heartbeat|nmt)/")
    yield Variant("tpdo-at-once-on-start", p.with_battery(_sends_at_once), cases="^tpdo.*TPDO1")
    for name, factor in (("fast", 0.905), ("slow", 1.095)):
        edge = together(
            p.scaling("heartbeat_period", factor), _on_tpdos(p.scaling("event_time", factor))
        )
        yield Variant(f"periods-at-the-{name}-edge", edge, cases="period|new_timer")
    for name, factor in (("early", 0.905), ("late", 1.24)):
        edge = p.scaling("consumer.patience", factor)
        yield Variant(f"consumer-at-the-{name}-edge", edge, cases="heartbeat_(is_an|ends)")
