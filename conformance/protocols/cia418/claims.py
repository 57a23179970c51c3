"""What a device type claims: the profile, the logical devices and the optional PDOs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418.entries import Need, Object, Pdo
from conformance.protocols.cia418.wire import Address

OFFSETS = range(0, 0x4000, 0x800)
"""Of the eight logical devices."""
FIRST_DEVICE_ONLY = "the profile places the PDOs of the first logical device only"
_SEVERAL_DEVICES = 0xFFFF
_DISPUTED = {o.RPDO3, o.TPDO2}
"""The tables disagree on which of them has bit 17, and which bit 18."""
_OTHER_PROFILES = {401: "I/O modules", 402: "motor drives", 419: "battery chargers"}


def is_battery(device_type: int) -> bool:
    return device_type & 0xFFFF == o.PROFILE


def has_several_devices(device_type: int) -> bool:
    return device_type >> 16 == _SEVERAL_DEVICES


def type_address(offset: int) -> Address:
    """Where a logical device gives its own device type."""
    return Address(o.APPLICATION[-1] + offset)


def profile_text(device_type: int) -> str:
    profile = device_type & 0xFFFF
    known = f", that of {_OTHER_PROFILES[profile]}" if profile in _OTHER_PROFILES else ""
    return f"device type {device_type:08X}h: profile {profile}{known}"


@dataclass(frozen=True)
class Claims:
    device_type: int
    logical_types: Mapping[int, int]
    """By offset. Empty unless there are several logical devices."""
    present: Collection[Pdo]
    """The PDOs whose communication parameter exists."""
    chosen_offset: int | None = None

    def of_battery_at(self, offset: int) -> "Claims":
        return replace(self, chosen_offset=offset)

    @property
    def battery_offsets(self) -> list[int]:
        types = {0: self.device_type, **self.logical_types}
        return [offset for offset, each in sorted(types.items()) if is_battery(each)]

    @property
    def offset(self) -> int:
        """Of the logical battery in question: the first, unless another was chosen."""
        return self.battery_offsets[0] if self.chosen_offset is None else self.chosen_offset

    @property
    def flags(self) -> int | None:
        if has_several_devices(self.device_type):
            return self.logical_types.get(self.offset)
        return self.device_type

    @property
    def flagged(self) -> set[Pdo]:
        """The PDOs that the device type announces, with the bits in the order of table 2."""
        if self.flags is None:
            return {pdo for pdo in o.PDOS if not pdo.flag or pdo in self.present}
        return {pdo for pdo in o.PDOS if self.flags & pdo.flag == pdo.flag}

    @property
    def swaps_flags(self) -> bool:
        announced, present = _DISPUTED & self.flagged, _DISPUTED.intersection(self.present)
        return not self.offset and len(announced) == 1 and present == _DISPUTED - announced

    @property
    def pdos(self) -> set[Pdo]:
        return self.flagged ^ _DISPUTED if self.swaps_flags else self.flagged

    def need(self, described: Object) -> Need:
        if carriers := self.pdos.intersection(o.carriers(described)):
            # Only its PDOs, which cannot be found, would show how a later device means the bits.
            unsure = self.offset and carriers <= _DISPUTED and not self.pdos >= _DISPUTED
            return Need.ADVISED if unsure else Need.MANDATORY
        if described is o.owner(o.CHARGER_SOC) and o.RPDO2 in self.pdos:
            return Need.ADVISED
        return described.need

    @property
    def further_batteries(self) -> list[int]:
        return self.battery_offsets[1:]

    def covers(self, described: Object) -> bool:
        """The objects of a PDO that is not announced are the maker's own."""
        return described not in o.PDO_OF or o.PDO_OF[described] in self.pdos


def shifted(address: Address, offset: int) -> Address:
    return Address(address.object + offset * (address.object in o.APPLICATION), address.sub)
