"""Annex A: the battery type byte, with the chemistry in its upper half."""

from typing import NamedTuple


class Chemistry(NamedTuple):
    name: str
    cell_volts: tuple[float, float]
    """Generous limits of our own, which only catch a wrong scale."""
    sub_types: dict[int, str] = {0: ""}
    reserved: int = 0x0F
    """The bits of the lower half that have no meaning."""


_LEAD_ACID = {
    0x0: "flooded, flat plates",
    0x1: "flooded, tubular",
    0x2: "flooded, flat plates, high gravity",
    0x3: "flooded, tubular, high gravity",
    0x8: "maintenance free, AGM",
    0x9: "maintenance free, gel",
    0xA: "maintenance free, hybrid",
}
_NICKEL_CADMIUM = {
    0x0: "vented, pocket plate",
    0x1: "vented, sintered plate",
    0x8: "sealed, pocket plate",
    0x9: "sealed, sintered plate",
}
CHEMISTRIES = {
    0x1: Chemistry("lead acid", (1.2, 3.0), _LEAD_ACID, 0x4),
    0x2: Chemistry("nickel-cadmium", (0.6, 2.0), _NICKEL_CADMIUM, 0x6),
    0x3: Chemistry("nickel-zinc", (0.9, 2.3), {0x8: "sealed"}, 0x7),
    0x5: Chemistry("nickel-iron", (0.6, 2.0)),
    0x6: Chemistry("silver oxide", (0.6, 2.3), {0: "AgZn", 1: "AgCd", 2: "AgFe"}, 0xC),
    0x7: Chemistry("nickel-hydrogen", (0.6, 2.0)),
    0x8: Chemistry("nickel-metal hydride", (0.6, 2.0)),
    0x9: Chemistry("alkaline", (0.6, 2.0)),
    0xA: Chemistry("lithium-ion", (1.4, 4.6)),
    0xB: Chemistry("zinc-bromine", (0.5, 2.3)),
    0xC: Chemistry("metal-air", (0.5, 4.6)),
    0xD: Chemistry("lithium-iron sulfide", (0.7, 2.4)),
    0xE: Chemistry("sodium beta", (1.4, 3.2)),
}
NOT_USED = (0x1B, 0x63)


def without_reserved_bits(code: int) -> int:
    chemistry = CHEMISTRIES.get(code >> 4)
    return code & ~chemistry.reserved if chemistry else code


def battery_type_name(code: int) -> str | None:
    """None for a code that annex A does not define."""
    chemistry = CHEMISTRIES.get(code >> 4)
    if chemistry is None or code & 0x0F not in chemistry.sub_types:
        return None
    return ", ".join(filter(None, [chemistry.name, chemistry.sub_types[code & 0x0F]]))
