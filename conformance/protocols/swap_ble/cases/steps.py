"""Steps that several cases share."""

from conformance.protocols.swap.pack import CHARGE_MODE, DRIVE_MODE
from conformance.protocols.swap_ble.handheld_tester import Association, HandheldTester, shown

# They differ in every place, so a character that is not stored always shows.
_VINS = ("MB8TSTD7LS2900317", "LC3VWXE5KT4811628")
_UFDS = ("T3ST0001", "K7Q2W9X4")


def other_than(held: Association) -> Association:
    """An association that differs from this one in every field."""
    return {
        "mode": DRIVE_MODE if held["mode"] == CHARGE_MODE else CHARGE_MODE,
        "vin": _VINS[held["vin"] == _VINS[0]],
        "ufd": _UFDS[held["ufd"] == _UFDS[0]],
    }


async def expect_association(handheld: HandheldTester, expected: Association) -> None:
    held = await handheld.association()
    handheld.check(held == expected, shown(expected), shown(held))


async def establish(handheld: HandheldTester, association: Association) -> None:
    """What goes wrong here blocks the case."""
    with handheld.bench.preparing():
        await handheld.associate(association)
        await expect_association(handheld, association)
