"""A planted fault for every requirement that cia418 judges."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import cycle

from conformance.core.can import Frame
from conformance.core.faults import Fault, Plant, setting, together, wrapping
from conformance.core.requirements import Requirement
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import plants as p
from conformance.protocols.cia418 import requirements as need
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.entries import Need, Object
from conformance.protocols.cia418.reference.battery import Battery
from conformance.protocols.cia418.reference.pdos import Receiver, Transmitter
from conformance.protocols.cia418.wire import Abort, Address, Command, Emergency, Reply, Request

Planted = Iterator[tuple[str, Requirement, Plant]]

_OUT_OF_RANGE: dict[Object, Plant] = {
    o.owner(o.DEVICE_TYPE): p.flagging(p.ALL_FLAGS | 1 << 20),
    o.owner(o.ERROR_REGISTER): p.holding(o.ERROR_REGISTER, wire.RESERVED_BIT),
    o.IDENTITY: p.holding(o.IDENTITY[1], 0),
    o.owner(o.BATTERY_STATUS): p.holding(o.BATTERY_STATUS, 0x81),
    o.owner(o.CHARGER_STATUS): p.holding(o.CHARGER_STATUS, 0x02),
    o.owner(o.TEMPERATURE): p.holding(o.TEMPERATURE, 681),
    o.PARAMETERS: p.holding(o.BATTERY_TYPE, 0x1B),
    o.SERIAL_NUMBER: p.spelling(o.SERIAL_NUMBER, b"ELEVENCHARS"),
    o.BATTERY_ID: p.spelling(o.BATTERY_ID, b"K\xf6ln7"),
    o.VEHICLE_SERIAL_NUMBER: p.spelling(o.VEHICLE_SERIAL_NUMBER, b"X" * 21),
    o.VEHICLE_ID: p.spelling(o.VEHICLE_ID, b"\xff" * 8),
    o.EQUALIZATION_DATE: p.holding(o.EQUALIZATION_DATE[1], 1440),
    o.owner(o.CHARGER_SOC): p.holding(o.CHARGER_SOC, 101),
    o.owner(o.BATTERY_SOC): p.holding(o.BATTERY_SOC, 101),
    o.owner(o.WATER_LEVEL): p.holding(o.WATER_LEVEL, 0x02),
}


def battery_faults() -> Iterator[Fault]:
    for group in (_dictionary, _meaning, _sdo, _nmt, _errors, _pdos, _eds):
        for name, requirement, plant in group():
            yield Fault(name, requirement, plant)
    # At 10 °C, tenths of a degree are within a thermometer's tolerance of eighths.
    cold = together(p.holding(o.TEMPERATURE, 100), _sensing(lambda celsius: celsius * 1.25))
    yield Fault(
        "tenths-in-the-cold", need.TEMPERATURE_SCALE, cold, {"declare": {"temperature_c": 10}}
    )


def _always(name: str, result: object) -> Plant:
    return setting(name, lambda *arguments: result)


def _sensing(change: Callable[[float], float]) -> Plant:
    return wrapping("sense_temperature", lambda sense, celsius: sense(change(celsius)))


def _dictionary() -> Planted:
    for each, requirement in need.PRESENT.items():
        if each.need is Need.OPTIONAL and not o.carriers(each):
            yield f"{each}-lacks-sub-1", requirement, p.without_entry(each[1], recount=False)
        elif each is o.owner(o.DEVICE_TYPE):
            yield f"{each}-vanishes", requirement, _device_type_vanishes()
        else:
            yield f"{each}-missing", requirement, p.without(each)
    for each, requirement in need.TYPE.items():
        first = each.entry
        yield f"{each}-wrong-size", requirement, _wrong_size(first.address, first.kind.size)
    for each, requirement in need.ACCESS.items():
        entry = next(e for e in each.entries if e.access != "any")
        if entry is o.HEARTBEAT_TIME:
            yield f"{each}-off-for-good", requirement, p.cell(entry, access="ro", default=0)
        elif entry.access == "rw":
            yield f"{each}-read-only", requirement, p.cell(entry, access="ro")
        else:
            yield f"{each}-writable", requirement, p.cell(entry, access="rw")
    for each, requirement in need.DEFAULT.items():
        entry = next(e for e in each.entries if e.default is not None)
        yield f"{each}-wrong-default", requirement, p.holding(entry, (entry.default or 0) ^ 1)
    for each, requirement in need.VALUE.items():
        yield f"{each}-out-of-range", requirement, _OUT_OF_RANGE[each]
    yield "profile-419", need.PROFILE_NUMBER, p.holding(o.DEVICE_TYPE, 419)
    yield "tpdo3-unannounced", need.PDO_FLAGS, p.flagging(p.ALL_FLAGS ^ o.TPDO3.flag)
    yield "rpdo2-only-announced", need.PDO_FLAGS, p.without_pdo(o.RPDO2)
    receiving = o.RPDO1.communication
    yield "1400h-counts-wrongly", need.PRESENT[receiving], p.holding(receiving.entry, 3)
    fifth = replace(o.CELLS, address=Address(o.PARAMETERS.index, 5))
    yield "6020h-with-a-fifth-entry", need.PRESENT[o.PARAMETERS], p.with_entry(fifth)
    remappable = together(*(p.cell(each, access="rw") for each in o.TPDO1.mapping.entries))
    yield "tpdo1-remappable", need.ACCESS[o.TPDO1.mapping], together(remappable, _by_procedure())
    low_byte = wrapping("write", _keeping_one_byte)
    yield "6053h-keeps-one-byte", need.ACCESS[o.owner(o.SINCE_EQUALIZATION)], low_byte
    for name, plant in {
        "lacks-temperature": p.without(o.owner(o.TEMPERATURE), offset=0x800),
        "lacks-announced-voltage": p.without(o.owner(o.VOLTAGE), offset=0x800),
        "miscounts": p.cell(o.PARAMETERS.entry, 0x800, default=3),
        "has-writable-temperature": p.cell(o.TEMPERATURE, 0x800, access="rw"),
        "has-read-only-status": p.cell(o.CHARGER_STATUS, 0x800, access="ro"),
    }.items():
        second = together(p.logical_batteries(0x800), plant)
        yield f"second-battery-{name}", need.LOGICAL_DEVICES, second


def _keeping_one_byte(write: Callable[..., None], at: Address, data: bytes, sized: bool) -> None:
    write(at, data[:1] + b"\0" if at == o.SINCE_EQUALIZATION.address else data, sized)


def _by_procedure() -> Plant:
    """A mapping entry can be written, but only while the count is 0."""

    def build(battery: Battery) -> Plant:
        def edit(request: bytes, reply: bytes | None) -> bytes | None:
            address = Address.of_sdo(request)
            mapped = address.object == o.TPDO1.mapping.index and address.sub
            in_use = battery.dictionary.number(o.TPDO1.mapping.entry.address)
            if request[0] & wire.SERVICE == Request.WRITE and mapped and in_use:
                return wire.abort(address, Abort.UNSUPPORTED_ACCESS)
            return reply

        return p.answering(edit)

    return p.with_battery(build)


def _device_type_vanishes() -> Plant:
    """A device that never gives 1000h is not even found, so this one gives it once."""

    def read(battery: Battery, original: Callable[[Address], bytes], address: Address) -> bytes:
        data = original(address)
        if address == o.DEVICE_TYPE.address:
            battery.dictionary.remove(address.object)
        return data

    return p.with_battery(lambda battery: wrapping("read", lambda *rest: read(battery, *rest)))


def _wrong_size(address: Address, size: int) -> Plant:
    def read(original: Callable[[Address], bytes], asked: Address) -> bytes:
        data = original(asked)
        return data if asked != address else data.ljust(4, b"\0") if size < 4 else data[:3]

    return wrapping("read", read)


def _meaning() -> Planted:
    doubled = wrapping("sense", lambda sense, entry, value: sense(entry, value * 2))
    yield "capacity-in-eighths", need.NAMEPLATE, p.holding(o.CAPACITY, 620 * 8)
    yield "serial-big-endian", need.SERIAL_NUMBER, p.spelling(o.SERIAL_NUMBER, b"14CB000871")
    yield "always-ready", need.READINESS, p.ignoring("sense")
    yield "temperature-in-tenths", need.TEMPERATURE_SCALE, _sensing(lambda c: c * 1.25)
    yield "no-frost", need.TEMPERATURE_SPAN, _sensing(lambda c: max(c, -20))
    yield "voltage-in-millivolts", need.VOLTAGE_SCALE, p.holding(o.VOLTAGE, 49_200)
    yield "charge-in-half-percent", need.SOC_SCALE, doubled
    yield "no-cells", need.PLAUSIBLE_PARAMETERS, p.holding(o.CELLS, 0)
    yield "voltage-in-centivolts", need.PLAUSIBLE_VOLTAGE, p.holding(o.VOLTAGE, 4920)
    yield "current-in-centiamperes", need.PLAUSIBLE_CURRENT, p.holding(o.REQUESTED_CURRENT, 8550)
    for entry, requirement in need.PLAUSIBLE_CHARGE.items():
        yield f"{o.owner(entry)}-in-mah", requirement, p.holding(entry, 50_000)


def _sdo() -> Planted:
    def value(address: Address) -> bytes:
        return wire.expedited(Reply.READ, address, bytes(4))

    def confirmation(address: Address) -> bytes:
        return wire.initiate(Reply.WRITE, address)

    def toggle_unchecked(service: Request) -> Plant:
        return p.ignoring("sdo.check_toggle", lambda _, asked: asked[0] & wire.SERVICE == service)

    def unanswered(service: Request) -> Plant:
        return p.answering(lambda asked, reply: None if asked[0] == service else reply)

    def only_before_start(battery: Battery) -> Plant:
        return setting("serves_sdo", lambda: battery.state is wire.State.PRE_OPERATIONAL)

    def overstated(data: bytes) -> bytes:
        return data[:4] + bytes([data[4] + 1]) + data[5:] if data[0] == 0x41 else data

    def garble(asked: bytes) -> bytes:
        return asked[:1] + b"\x64\x00" + asked[3:] if asked[0] < 0x20 else asked

    yield "no-sdo-while-operational", need.SDO_ANSWERS, p.with_battery(only_before_start)
    blank = p.editing(wire.SDO_REPLY, lambda d: d[:1] + bytes(3) + d[4:] if d[0] == 0x80 else d)
    yield "abort-without-address", need.SDO_FORMAT, blank
    cut = p.editing(wire.SDO_REPLY, lambda data: data[:5] if data[0] == 0x4F else data)
    yield "short-sdo-reply", need.SDO_FORMAT, cut
    yield "answers-for-any-node", need.SDO_OWN_ONLY, setting("is_asked", lambda i: i >> 7 == 12)
    yield "writes-are-lost", need.SDO_WRITE, p.ignoring("write")
    unsized = p.answering(lambda a, r: wire.abort(Address.of_sdo(a), 1) if a[0] == 0x22 else r)
    yield "demands-a-size", need.SDO_UNSIZED_WRITE, unsized
    yield "overstates-size", need.SDO_SEGMENTED_READ, p.editing(wire.SDO_REPLY, overstated)
    garbled = wrapping("sdo.answer", lambda answer, asked: answer(garble(asked)))
    yield "garbles-segments", need.SDO_SEGMENTED_WRITE, garbled
    echo = p.answering(lambda asked, reply: asked if asked[0] == Request.ABORT else reply)
    yield "answers-an-abort", need.SDO_CLIENT_ABORT, echo
    yield "ignores-block-request", need.SDO_BLOCK, unanswered(Request.BLOCK_READ)
    for key, plant in {
        "no-object": p.aborting_with(Abort.NO_OBJECT, lambda address: None),
        "no-sub-index": p.aborting_with(Abort.NO_SUB_INDEX, value),
        "sub-index-of-variable": wrapping(
            "read", lambda read, at: read(Address(0x1000) if at.object == 0x1000 else at)
        ),
        "unknown-command": unanswered(Request.UNKNOWN),
        "read-toggle": toggle_unchecked(Request.READ_SEGMENT),
        "write-toggle": toggle_unchecked(Request.WRITE_SEGMENT),
        "read-only": p.aborting_with(Abort.READ_ONLY, confirmation),
        "too-long": p.ignoring("vet_length", lambda cell, length: length > cell.kind.size),
        "too-short": p.ignoring("vet_length", lambda cell, length: length < cell.kind.size),
        "out-of-range": p.ignoring("vet"),
    }.items():
        yield f"no-abort-for-{key}", need.ABORTS[key], plant


def _nmt() -> Planted:
    def reloading(command: Command, indices: range) -> Plant:
        return lambda battery: battery.reloaded.update({command: indices})

    def deaf_to(command: Command) -> Plant:
        def build(battery: Battery) -> Plant:
            # It still leaves the stopped state, or nothing could be put back.
            stopped = wire.State.STOPPED
            return p.ignoring("obey", lambda c: c == command and battery.state is not stopped)

        return p.with_battery(build)

    def stopping_forgets(battery: Battery) -> Plant:
        def enter(original: Callable[[wire.State], None], state: wire.State) -> None:
            original(state)
            if state is wire.State.STOPPED:
                battery.dictionary.put(o.CELLS.address, 0)

        return wrapping("enter", enter)

    def silent_power_on(battery: Battery) -> Plant:
        return setting("power_cycle", lambda: battery.enter(wire.State.PRE_OPERATIONAL))

    def filtering(edit: Callable[[Battery, Frame], Frame | None]) -> Plant:
        def hear(battery: Battery, original: Callable[[Frame], None], frame: Frame) -> None:
            if edited := edit(battery, frame):
                original(edited)

        return p.with_battery(lambda battery: wrapping("hear", partial(hear, battery)))

    def missing_broadcast(command: Command) -> Plant:
        missed = (wire.NMT, bytes([command, wire.ALL_NODES]))
        return filtering(lambda _, f: None if (f.identifier, f.data) == missed else f)

    def taking_for_its_own(command: Command) -> Plant:
        def edit(battery: Battery, frame: Frame) -> Frame:
            taken = frame.identifier == wire.NMT and frame.data[0] == command
            return wire.frame(wire.NMT, bytes([command, battery.node])) if taken else frame

        return filtering(edit)

    def writing_in_silence(battery: Battery, frame: Frame) -> Frame:
        if battery.is_asked(frame.identifier) and not battery.serves_sdo():
            battery.sdo.answer(frame.data)
        return frame

    for command in (Command.START, Command.RESET_COMMUNICATION):
        yield f"ignores-{command}-to-node-0", need.BROADCAST, missing_broadcast(command)
    for command in (Command.PRE_OPERATIONAL, Command.RESET_NODE):
        yield f"obeys-{command}-to-any-node", need.NMT_OWN_ONLY, taking_for_its_own(command)
    yield "takes-writes-while-stopped", need.STOPPED_SDO, filtering(writing_in_silence)
    for command, requirement in need.OBEYS.items():
        yield f"ignores-{command}", requirement, deaf_to(command)
    node, communication = wire.RESETS
    starts = setting("state_after_boot", wire.State.OPERATIONAL)
    yield "starts-itself", need.OBEYS[node], starts
    yield "reset-node-keeps-values", need.RELOADS[node], reloading(node, range(0x1000, 0x2000))
    keeps_all = reloading(communication, range(0))
    yield "reset-communication-keeps-values", need.RELOADS[communication], keeps_all
    resets_all = reloading(communication, range(0x10000))
    yield "reset-communication-resets-all", need.KEEPS_APPLICATION, resets_all
    yield "no-boot-up-at-power-on", need.BOOT_UP, p.with_battery(silent_power_on)
    yield "ignores-node-0", need.BROADCAST, p.ignoring("is_commanded", lambda node: node == 0)
    yield "obeys-any-node", need.NMT_OWN_ONLY, _always("is_commanded", True)
    masked = wrapping("obey", lambda obey, c: obey(c if c in tuple(Command) else c & 1))
    yield "decodes-one-bit", need.NMT_UNKNOWN, masked
    yield "sdo-while-stopped", need.STOPPED_SDO, _always("serves_sdo", True)
    yield "emcy-while-stopped", need.STOPPED_EMCY, _always("may_send_emcy", True)
    yield "stopping-forgets-cells", need.SEQUENCES, p.with_battery(stopping_forgets)
    toggled = p.editing(wire.HEARTBEAT, lambda data: bytes([data[0] | 0x80]) if any(data) else data)
    yield "heartbeat-with-toggle-bit", need.HEARTBEAT_FORMAT, toggled
    yield "heartbeat-slow", need.HEARTBEAT_PERIOD, p.scaling("heartbeat_period", 1.11)
    yield "heartbeat-fast", need.HEARTBEAT_PERIOD, p.scaling("heartbeat_period", 0.89)
    mute = p.editing(wire.HEARTBEAT, lambda data: None if data[0] == wire.State.STOPPED else data)
    yield "no-heartbeat-while-stopped", need.HEARTBEAT_PERIOD, mute
    yield "new-period-needs-reset", need.HEARTBEAT_CHANGE, p.ignoring("take_effect")
    endless = wrapping("heartbeat_period", lambda period: period() or 1.0)
    yield "heartbeat-never-off", need.HEARTBEAT_OFF, endless


def _errors() -> Planted:
    def not_severe(cause: Emergency) -> Plant:
        return p.ignoring("fail_severely", lambda code: code == cause)

    def unannounced(code: Emergency) -> Plant:
        return p.ignoring("send_emcy", lambda data: wire.number(data[:2]) == code)

    def watching_at_once(battery: Battery) -> Plant:
        def restart(sub: int) -> None:
            timer, patience = battery.consumer.timers[sub], battery.consumer.patience(sub)
            timer.once(patience) if patience else timer.stop()

        return setting("consumer.restart", restart)

    def repeating(battery: Battery) -> Plant:
        def beat(original: Callable[[], None]) -> None:
            original()
            for code in battery.errors:
                battery.send_emcy(code.to_bytes(2, "little") + b"\x01" + bytes(5))

        return wrapping("beat", beat)

    def any_node_will_do(battery: Battery) -> Plant:
        def hear(original: Callable[[Frame], None], frame: Frame) -> None:
            watched = battery.dictionary.number(o.CONSUMER[1].address) >> 16
            if frame.identifier != wire.HEARTBEAT + battery.node:
                original(wire.frame(wire.HEARTBEAT + watched, frame.data))

        return wrapping("consumer.hear", hear)

    def bus_off_always_ends_operation(battery: Battery) -> Plant:
        return setting("recover_from_bus_off", lambda: battery.enter(wire.State.PRE_OPERATIONAL))

    yield "any-heartbeat-will-do", need.ON_HEARTBEAT_LOSS, p.with_battery(any_node_will_do)
    unheeded = p.with_battery(bus_off_always_ends_operation)
    yield "bus-off-ignores-1029h", need.ERROR_BEHAVIOUR, unheeded
    yield "watches-before-first-beat", need.CONSUMER_PATIENT, p.with_battery(watching_at_once)
    yield "lost-heartbeat-unannounced", need.CONSUMER_EMCY, unannounced(Emergency.HEARTBEAT_LOST)
    yield "consumer-late", need.CONSUMER_EMCY, p.scaling("consumer.patience", 1.3)
    yield "consumer-early", need.CONSUMER_EMCY, p.scaling("consumer.patience", 0.85)
    yield "watches-a-node-twice", need.CONSUMER_DUPLICATE, p.ignoring("consumer.vet")
    yield "survives-lost-heartbeat", need.ON_HEARTBEAT_LOSS, not_severe(Emergency.HEARTBEAT_LOST)
    yield "survives-bus-off", need.ON_BUS_OFF, not_severe(Emergency.BACK_FROM_BUS_OFF)
    yield "survives-lost-pilot", need.ON_PILOT_LOSS, not_severe(Emergency.EXTERNAL_ERROR)
    yield "ignores-1029h", need.ERROR_BEHAVIOUR, _always("error_behaviour", 0)
    yield "short-emcy", need.EMCY_FORMAT, p.editing(wire.EMCY, lambda data: data[:3])
    blank = p.editing(wire.EMCY, lambda data: data[:2] + bytes(6))
    yield "emcy-without-register", need.EMCY_REGISTER, blank
    yield "repeats-emcy", need.EMCY_ONCE, p.with_battery(repeating)
    yield "end-of-error-unannounced", need.EMCY_GONE, unannounced(Emergency.ERROR_GONE)
    sensor = Emergency.TEMPERATURE_SENSOR_FAULT
    yield "sensor-fault-unannounced", need.SENSOR_EMCY, unannounced(sensor)
    yield "sensor-fault-sets-no-bit", need.SENSOR_REGISTER, setting("sensor_bits", 0)
    yield "sensor-fault-keeps-temperature", need.SENSOR_INVALID, p.ignoring("sense")
    yield "short-rpdo-unannounced", need.RPDO_SHORT_EMCY, unannounced(Emergency.PDO_TOO_SHORT)
    yield "late-rpdo-unannounced", need.RPDO_DEADLINE, unannounced(Emergency.PDO_OVERDUE)


def _pdos() -> Planted:
    def frozen(channel: Transmitter) -> None:
        setting("content", cache(channel.content))(channel)

    def stale(start: int, end: int) -> Plant:
        def plant(channel: Transmitter) -> None:
            content, first = channel.content, cache(channel.content)
            setting("content", lambda: content()[:start] + first()[start:end] + content()[end:])(
                channel
            )

        return plant

    def answers_empty(channel: Transmitter) -> None:
        def hear(original: Callable[[Frame], None], frame: Frame) -> None:
            if frame.remote and channel.is_addressed(frame):
                channel.battery.send(wire.frame(frame.identifier, b""))

        wrapping("hear", hear)(channel)

    def takes_short(channel: Receiver) -> None:
        setting("too_short", lambda data: channel.apply(data.ljust(8, b"\0")))(channel)

    def swapped(content: Callable[[], bytes]) -> bytes:
        data = content()
        return data[1::-1] + data[2:]

    for pdo in o.TPDOS:
        for name, requirements, plant in (
            ("cannot-be-disabled", need.TPDO_ENABLE, _always("is_enabled", True)),
            ("in-any-state", need.TPDO_STATE, _always("state_allows", True)),
            ("big-endian", need.TPDO_CONTENT, wrapping("content", swapped)),
            ("padded", need.TPDO_CONTENT, wrapping("content", lambda c: c().ljust(8, b"\0"))),
            ("stale-third-byte", need.TPDO_FRESH, stale(2, 3)),
            ("stale", need.TPDO_FRESH, frozen),
            ("slow", need.TPDO_PERIOD, p.scaling("event_time", 1.11)),
            ("fast", need.TPDO_PERIOD, p.scaling("event_time", 0.89)),
            ("fixed-timer", need.TPDO_TIMER, _always("event_time", 0.2)),
            ("never-off", need.TPDO_TIMER, wrapping("event_time", lambda time: time() or 0.2)),
            ("uninhibited", need.TPDO_INHIBIT, _always("inhibit_time", 0)),
            ("ignores-requests", need.TPDO_REMOTE, p.ignoring("hear")),
        ):
            yield f"{pdo.name.lower()}-{name}", requirements[pdo], p.on_channel(pdo, plant)
    for pdo in o.RPDOS:
        for name, requirements, plant in (
            ("has-no-effect", need.RPDO_UPDATES, p.ignoring("apply")),
            ("cannot-be-disabled", need.RPDO_DISABLED, _always("is_enabled", True)),
            ("in-any-state", need.RPDO_STATE, _always("state_allows", True)),
            ("taken-when-short", need.RPDO_SHORT, takes_short),
        ):
            yield f"{pdo.name.lower()}-{name}", requirements[pdo], p.on_channel(pdo, plant)
    yield "tpdo2-stale-voltage", need.TPDO_FRESH[o.TPDO2], p.on_channel(o.TPDO2, stale(3, 7))
    yield "tpdo3-stale-current", need.TPDO_FRESH[o.TPDO3], p.on_channel(o.TPDO3, stale(0, 2))
    off = p.editing(0x280, lambda data: data[:4] + bytes([data[4] ^ 1]) + data[5:])
    yield "tpdo2-a-quarter-volt-off", need.TPDO_CONTENT[o.TPDO2], off
    turns = cycle((True, False))
    lossy = p.editing(0x480, lambda data: data if next(turns) else None)
    yield "moved-tpdo1-skips", need.PDO_MOVES, lossy
    yield "tpdo1-answers-empty", need.TPDO_REMOTE[o.TPDO1], p.on_channel(o.TPDO1, answers_empty)
    one_byte = wrapping("apply", lambda apply, data: apply(data[:2] + b"\0" + data[3:]))
    for pdo in (o.RPDO2, o.RPDO3):
        name = f"{pdo.name.lower()}-drops-a-high-byte"
        yield name, need.RPDO_UPDATES[pdo], p.on_channel(pdo, one_byte)
    exact = p.ignoring("apply", lambda data: len(data) == 8)
    yield "long-rpdo-dropped", need.RPDO_LONG, p.on_channel(o.RPDO1, exact)
    stays = p.with_battery(lambda b: p.on_channel(o.TPDO1, _always("identifier", 0x180 + b.node)))
    yield "tpdo1-keeps-its-can-id", need.PDO_MOVES, stays
    yield "tpdo1-never-locked", need.PDO_LOCKED, p.on_channel(o.TPDO1, p.ignoring("is_locked"))
    yield "any-can-id", need.PDO_BARRED, p.on_channel(o.TPDO1, p.ignoring("vet_identifier"))


def _eds() -> Planted:
    edit = p.eds_edit
    yield "eds-of-a-charger", need.EDS_PROFILE, edit("0x000F01A2", "0x000001A3", "[1000]")
    yield "eds-miscounts-objects", need.EDS_FORM, edit("SupportedObjects=3", "SupportedObjects=4")
    yield "eds-lacks-125-kbit", need.EDS_BIT_RATE, edit("BaudRate_125=1", "BaudRate_125=0")
    yield "eds-lacks-1017h", need.EDS_OBJECTS, edit("[1017]", "[2017]")
    yield "eds-untrue-sub-0", need.EDS_ENTRIES, edit("Value=5", "Value=3", "[1400sub0]")
    yield "eds-unsigned-temperature", need.EDS_TYPES, edit("0x0003", "0x0006", "[6010]")
    yield "eds-writable-type", need.EDS_ACCESS, edit("=const", "=rw", "[1800sub2]")
    yield "eds-wrong-timer", need.EDS_DEFAULTS, edit("Value=200", "Value=100", "[1800sub5]")
    yield "eds-no-frost", need.EDS_VALUES, edit("PDOMapping", "LowLimit=0\r\nPDOMapping", "[6010]")
    frost_only = edit("PDOMapping", "LowLimit=-320\r\nHighLimit=0\r\nPDOMapping", "[6010]")
    yield "eds-frost-only", need.EDS_VALUES, frost_only
    yield "eds-hides-tpdo3", need.EDS_FLAGS, edit("0x000F01A2", "0x000701A2", "[1000]")
    yield "eds-unmappable-status", need.EDS_MAPPABLE, edit("Mapping=1", "Mapping=0", "[6000]")
    yield "eds-of-another-revision", need.EDS_MATCHES, edit("0x00010002", "0x1", "[1018sub3]")
