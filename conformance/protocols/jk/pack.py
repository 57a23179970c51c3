"""The battery behind the reference BMS: its settings, and what its sensors measure."""

from conformance.protocols.jk import registers as r
from conformance.protocols.jk.registers import Register

# fmt: off
_FACTORY_NUMBERS = {
    0x85: 76, 0x86: 2, 0x87: 23, 0x89: 2310, 0x8E: 5840, 0x8F: 4320,
    0x90: 3650, 0x91: 3550, 0x92: 3, 0x93: 2700, 0x94: 2900, 0x95: 4, 0x96: 300,
    0x97: 120, 0x98: 30, 0x99: 60, 0x9A: 25, 0x9B: 3400, 0x9C: 15, 0x9D: 1,
    0x9E: 90, 0x9F: 70, 0xA0: 75, 0xA1: 65, 0xA2: 18, 0xA3: 55, 0xA4: 62,
    0xA5: -2, 0xA6: 5, 0xA7: -20, 0xA8: -10, 0xAA: 105, 0xAB: 1, 0xAC: 1, 0xAD: 1000,
    0xAE: 1, 0xAF: 0, 0xB0: 10, 0xB1: 20, 0xB3: 0, 0xB6: 43210, 0xB8: 0, 0xB9: 103,
    0xBE: 2800, 0xBF: 3000, 0xC0: 1,
}
# fmt: on
_FACTORY_TEXT = {
    0xB2: b"Tr1ckle8\0\0",
    0xB4: b"48100042",
    0xB5: b"2403",
    0xB7: b"REF_2_5_0_24031",
    0xBA: b"BT104810512REF0240314042",
}
_AMBIENT = (31, 24, 26)


class Pack:
    def __init__(self, cells: int, password: bytes | None) -> None:
        self.millivolts = [3290 + 7 * cell % 23 for cell in range(cells)]
        self.factory = {r.BY_ID[id]: r.BY_ID[id].encode(n) for id, n in _FACTORY_NUMBERS.items()}
        self.factory |= {r.BY_ID[id]: text for id, text in _FACTORY_TEXT.items()}
        self.factory[r.BY_ID[0xA9]] = bytes([max(3, cells)])
        self.stored = self.factory | ({r.PASSWORD: password} if password else {})
        self.amperes = 0.0
        self.clear_faults()

    def clear_faults(self) -> None:
        self.celsius = dict(zip(r.SENSORS, _AMBIENT, strict=True))
        self.alarms: set[str] = set()
        self.forced_status: dict[str, bool] = {}

    def reset(self) -> None:
        self.stored |= {each: self.factory[each] for each in r.SETTINGS}

    def read(self, register: Register) -> bytes:
        if register is r.CELLS:
            numbered = enumerate(self.cell_millivolts(), 1)
            return b"".join(bytes([number]) + value.to_bytes(2) for number, value in numbered)
        if register in self.stored:
            return self.stored[register]
        return register.encode(self.measure(register))

    def measure(self, register: Register) -> int:
        if register in r.SENSORS:
            return r.raw_temperature(self.celsius[register])
        if register is r.CURRENT:
            return r.raw_current(self.amperes, self.stored[r.VERSION][0])
        if register is r.PACK_VOLTAGE:
            return round(sum(self.cell_millivolts()) / 10)
        if register is r.CELL_COUNT:
            return len(self.millivolts)
        on = self.alarms if register is r.ALARMS else self.status()
        return sum(1 << bit for bit, name in enumerate(r.BIT_NAMES[register]) if name in on)

    def cell_millivolts(self) -> list[int]:
        connected = self.forced_status.get("battery_connected", True)
        return self.millivolts if connected else [0, *self.millivolts[1:]]

    def status(self) -> set[str]:
        switches = [self.stored[each] == b"\x01" for each in r.by_id(0xAB, 0xAC, 0x9D)]
        states = dict(zip(r.STATUS_BITS, [*switches, True], strict=True)) | self.forced_status
        return {name for name, on in states.items() if on}
