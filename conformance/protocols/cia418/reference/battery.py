"""A 48 V lead-acid traction battery with every option of the profile, or with none."""

from collections.abc import Callable, Mapping
from functools import reduce
from operator import or_
from typing import cast

from conformance.core.can import CanLink, Frame
from conformance.core.controls import CLEAR_FAULTS, POWER_CYCLE, Control
from conformance.core.protocol import MAIN_LINK, Device, DeviceSetup
from conformance.protocols.cia418 import controls, wire
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418.entries import Entry
from conformance.protocols.cia418.reference.consumer import Consumer
from conformance.protocols.cia418.reference.dictionary import Cell, Dictionary, Refusal
from conformance.protocols.cia418.reference.eds_export import export_eds
from conformance.protocols.cia418.reference.pdos import Channel, Receiver, Transmitter
from conformance.protocols.cia418.reference.sdo_server import SdoServer
from conformance.protocols.cia418.reference.timer import Timer
from conformance.protocols.cia418.wire import Abort, Address, Command, Emergency, State

_DEFAULT_NODE = 42
_EVERYTHING = range(0x10000)
_COMMUNICATION = range(0x1000, 0x2000)
_MEASURED = (o.TEMPERATURE, o.BATTERY_STATUS, o.BATTERY_SOC, o.VOLTAGE, o.REQUESTED_CURRENT)
_STAY, _STOP = 1, 2


class Battery(Device):
    def __init__(self, setup: DeviceSetup) -> None:
        self.link = cast(CanLink, setup.links[MAIN_LINK])
        self.node: int = setup.declared.node_id or _DEFAULT_NODE
        self.state_after_boot = (
            State.OPERATIONAL if setup.declared.starts_itself else State.PRE_OPERATIONAL
        )
        self.boot_time = 0.05
        self.sensor_bits = wire.PROFILE_BIT
        self.reloaded = {
            Command.RESET_NODE: _EVERYTHING,
            Command.RESET_COMMUNICATION: _COMMUNICATION,
        }
        self.state: State | None = None
        """None while it boots."""
        self.dictionary = Dictionary(minimal=setup.declared.minimal)
        self.sdo = SdoServer(lambda address: self.read(address), lambda *what: self.write(*what))
        self.consumer = Consumer(self)
        self.channels: dict[str, Channel] = {
            pdo.name: (Transmitter if pdo.transmitted else Receiver)(self, pdo) for pdo in o.PDOS
        }
        self.errors: dict[int, int] = {}
        """The bits of the error register, by error code."""
        self._provoked: dict[Entry, int] = {}
        self._heartbeat = Timer(lambda: self.beat())
        self._boot = Timer(lambda: self.boot_up())

    async def start(self) -> None:
        self.link.listen(self.hear)
        self.dictionary.load(_EVERYTHING, self.node)
        self.boot_up()

    async def stop(self) -> None:
        self.link.unlisten(self.hear)
        self._halt()

    def controls(self) -> Mapping[Control, Callable[..., None]]:
        return {
            POWER_CYCLE: self.power_cycle,
            CLEAR_FAULTS: self.clear_faults,
            controls.SENSOR_FAULT: self.break_sensor,
            controls.SET_TEMPERATURE: lambda celsius: self.sense_temperature(float(celsius)),
            controls.SET_SOC: lambda percent: self.sense(o.BATTERY_SOC, round(float(percent))),
            controls.CHANGE_VOLTAGE: lambda: self.sense_more(o.VOLTAGE, 1),
            controls.CHANGE_REQUEST: lambda: self.sense_more(o.REQUESTED_CURRENT, 2),
            controls.BLOCK_CHARGING: lambda: self.sense(o.BATTERY_STATUS, 0),
            controls.LOSE_PILOT: self.lose_pilot,
            controls.BUS_OFF: self.recover_from_bus_off,
        }

    def send(self, frame: Frame) -> None:
        self.link.send(frame)

    def hear(self, frame: Frame) -> None:
        if frame.extended or self.state is None or frame.identifier == wire.SDO_REPLY + self.node:
            return
        if frame.identifier == wire.NMT:
            if len(frame.data) == 2 and self.is_commanded(frame.data[1]):
                self.obey(frame.data[0])
        elif self.is_asked(frame.identifier):
            if self.serves_sdo() and (reply := self.sdo.answer(frame.data)):
                self.send(wire.frame(wire.SDO_REPLY + self.node, reply))
        elif frame.identifier > wire.HEARTBEAT:
            self.consumer.hear(frame)
        else:
            for channel in self.channels.values():
                channel.hear(frame)

    # NMT and heartbeat

    def is_commanded(self, node: int) -> bool:
        return node in (self.node, wire.ALL_NODES)

    def obey(self, command: int) -> None:
        if command in wire.RESETS:
            self.reset(self.reloaded[Command(command)])
        elif command in wire.LEADS_TO:
            self.enter(wire.LEADS_TO[Command(command)])

    def enter(self, state: State) -> None:
        if state is not self.state:
            self.state = state
            self.sdo.transfer = None
            for channel in self.channels.values():
                channel.restart()

    def power_cycle(self) -> None:
        self.reset(_EVERYTHING)

    def reset(self, indices: range) -> None:
        self._halt()
        self.errors.clear()
        self.dictionary.load(indices, self.node)
        for entry, value in self._provoked.items():
            self.dictionary.put(entry.address, value)
        self._boot.once(self.boot_time)

    def boot_up(self) -> None:
        self.send(wire.frame(wire.HEARTBEAT + self.node, wire.BOOT_UP))
        self.enter(self.state_after_boot)
        self.restart_heartbeat()

    def heartbeat_period(self) -> float:
        return self.dictionary.number(o.HEARTBEAT_TIME.address) / 1000

    def restart_heartbeat(self) -> None:
        self._heartbeat.every(self.heartbeat_period())

    def beat(self) -> None:
        self.send(wire.frame(wire.HEARTBEAT + self.node, bytes([self.state or 0])))

    def _halt(self) -> None:
        self.state = None
        timers = [each.timer for each in self.channels.values()]
        for timer in (self._heartbeat, self._boot, *timers, *self.consumer.timers.values()):
            timer.stop()

    # The dictionary, as SDO reaches it

    def is_asked(self, identifier: int) -> bool:
        return identifier == wire.SDO_REQUEST + self.node

    def serves_sdo(self) -> bool:
        return self.state is not State.STOPPED

    def eds(self) -> str:
        return export_eds(self.dictionary)

    def read(self, address: Address) -> bytes:
        cell = self.dictionary.cell(address)
        if address == o.STORED_EDS:
            return self.eds().encode()
        return cell.value if isinstance(cell.value, bytes) else cell.kind.pack(cell.value)

    def write(self, address: Address, data: bytes, sized: bool) -> None:
        cell = self.dictionary.cell(address)
        if cell.access != "rw":
            raise Refusal(Abort.READ_ONLY)
        if sized:
            self.vet_length(cell, len(data))
        value = cell.kind.unpack(data)
        self.vet(address, value)
        cell.value = value
        self.take_effect(address)

    def vet_length(self, cell: Cell, length: int) -> None:
        if length != cell.kind.size:
            raise Refusal(Abort.TOO_LONG if length > cell.kind.size else Abort.TOO_SHORT)

    def vet(self, address: Address, value: int) -> None:
        highest = {o.CHARGER_STATUS.address: 1, o.ERROR_BEHAVIOUR[1].address: _STOP}
        if value > highest.get(address, value):
            raise Refusal(Abort.TOO_HIGH)
        if address.object == o.CONSUMER.index:
            self.consumer.vet(address.sub, value)
        elif channel := self._channel_of(address):
            channel.vet(address.sub, value)

    def take_effect(self, address: Address) -> None:
        if address == o.HEARTBEAT_TIME.address:
            self.restart_heartbeat()
        elif address.object == o.CONSUMER.index and address.sub:
            self.consumer.restart(address.sub)
        elif channel := self._channel_of(address):
            channel.restart()

    def _channel_of(self, address: Address) -> Channel | None:
        channels = self.channels.values()
        return next((e for e in channels if e.pdo.communication.index == address.object), None)

    # Errors

    def raise_error(self, code: int, bits: int) -> None:
        if code not in self.errors:
            self.errors[code] = bits | wire.GENERIC_BIT
            self._announce(code)

    def clear_errors(self, *codes: int) -> None:
        if [code for code in codes if self.errors.pop(code, None) is not None]:
            self._announce(Emergency.ERROR_GONE)

    def _announce(self, code: int) -> None:
        register = reduce(or_, self.errors.values(), 0)
        self.dictionary.put(o.ERROR_REGISTER.address, register)
        if self.may_send_emcy():
            self.send_emcy(code.to_bytes(2, "little") + bytes([register]) + bytes(5))

    def may_send_emcy(self) -> bool:
        return self.state in (State.OPERATIONAL, State.PRE_OPERATIONAL)

    def send_emcy(self, data: bytes) -> None:
        cob_id = self.dictionary.number(o.EMCY_ID.address, wire.DISABLED)
        if not cob_id & wire.DISABLED:
            self.send(wire.frame(cob_id & wire.CAN_ID, data))

    def error_behaviour(self) -> int:
        return self.dictionary.number(o.ERROR_BEHAVIOUR[1].address)

    def fail_severely(self, cause: int) -> None:
        if self.error_behaviour() == _STOP and self.state is not None:
            self.enter(State.STOPPED)
        elif self.error_behaviour() != _STAY and self.state is State.OPERATIONAL:
            self.enter(State.PRE_OPERATIONAL)

    # Controls

    def sense(self, entry: Entry, value: int) -> None:
        self._provoked[entry] = value
        self.dictionary.put(entry.address, value)

    def sense_more(self, entry: Entry, amount: float) -> None:
        self.sense(entry, self.dictionary.number(entry.address) + round(amount / entry.scale))

    def sense_temperature(self, celsius: float) -> None:
        self.sense(o.TEMPERATURE, round(celsius / o.TEMPERATURE.scale))

    def break_sensor(self) -> None:
        self.sense(o.TEMPERATURE, o.TEMPERATURE.invalid or 0)
        self.raise_error(Emergency.TEMPERATURE_SENSOR_FAULT, self.sensor_bits)

    def lose_pilot(self) -> None:
        self.raise_error(Emergency.EXTERNAL_ERROR, 0)
        self.fail_severely(Emergency.EXTERNAL_ERROR)

    def recover_from_bus_off(self) -> None:
        self.raise_error(Emergency.BACK_FROM_BUS_OFF, wire.COMMUNICATION_BIT)
        self.fail_severely(Emergency.BACK_FROM_BUS_OFF)
        self.clear_errors(Emergency.BACK_FROM_BUS_OFF)

    def clear_faults(self) -> None:
        self._provoked.clear()
        for entry in _MEASURED:
            if cell := self.dictionary.cells.get(entry.address):
                cell.value = cell.default
        self.clear_errors(*self.errors)
