"""What passes through to the monitor chips: their commands, register groups and PEC."""

import struct
from collections.abc import Sequence

WRITE_CONFIG_A, READ_CONFIG_A = 0x0001, 0x0002
WRITE_CONFIG_B, READ_CONFIG_B = 0x0024, 0x0026
READ_CELLS = (0x0004, 0x0006, 0x0008, 0x000A, 0x0009, 0x000B)
READ_AUXILIARY = (0x000C, 0x000E, 0x000D, 0x000F)
READ_STATUS = (0x0010, 0x0012)
COMMAND_NAMES = {
    WRITE_CONFIG_A: "WRCFGA",
    READ_CONFIG_A: "RDCFGA",
    WRITE_CONFIG_B: "WRCFGB",
    READ_CONFIG_B: "RDCFGB",
    **{code: f"RDCV{group}" for code, group in zip(READ_CELLS, "ABCDEF", strict=True)},
    **{code: f"RDAUX{group}" for code, group in zip(READ_AUXILIARY, "ABCD", strict=True)},
    **{code: f"RDSTAT{group}" for code, group in zip(READ_STATUS, "AB", strict=True)},
}
COMMAND_SIZE, GROUP_SIZE = 4, 8
"""Each with its PEC."""
STEPS_A_VOLT = 10_000
TYPES = {"ADBMS1818": 0x01, "ADBMS1816": 0x02}
CELLS_OF = {"ADBMS1818": 18, "ADBMS1816": 16}

_POLYNOMIAL, _SEED = 0x4599, 0x0010


def _table_entry(byte: int) -> int:
    remainder = byte << 7
    for _ in range(8):
        remainder = remainder << 1 ^ (_POLYNOMIAL if remainder & 0x4000 else 0)
    return remainder & 0x7FFF


_TABLE = [_table_entry(byte) for byte in range(256)]


def pec(data: bytes) -> bytes:
    remainder = _SEED
    for byte in data:
        remainder = (remainder << 8 ^ _TABLE[(remainder >> 7 ^ byte) & 0xFF]) & 0x7FFF
    return (remainder << 1).to_bytes(2)


def with_pec(data: bytes) -> bytes:
    return data + pec(data)


def has_good_pec(data: bytes) -> bool:
    return data[-2:] == pec(data[:-2])


def command(code: int) -> bytes:
    return with_pec(code.to_bytes(2))


def groups(data: bytes) -> list[bytes]:
    return [data[at : at + GROUP_SIZE] for at in range(0, len(data), GROUP_SIZE)]


def words(data: bytes) -> list[int]:
    """Unlike the protocol around them, the chips put the low byte first."""
    whole = [each for each in groups(data) if len(each) == GROUP_SIZE]
    return [word for group in whole for word in struct.unpack("<3H", group[:6])]


def packed(values: Sequence[int]) -> bytes:
    starts = range(0, len(values), 3)
    return b"".join(with_pec(struct.pack("<3H", *values[at : at + 3])) for at in starts)
