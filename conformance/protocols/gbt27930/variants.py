"""Legal devices that differ from the reference one, and must pass all the same."""

from collections.abc import Iterator
from typing import Any

from conformance.core.faults import (
    Plant,
    Variant,
    declared_reading,
    setting,
    together,
    undeclared_reading,
    wrapping,
)
from conformance.core.timing import Tolerances
from conformance.j1939.faults import altering, repeating
from conformance.j1939.transport_variants import transport_variants
from conformance.protocols.gbt27930 import flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.requirements import TRANSPORT

_ORDER = r"^order/(starts|goes)"
_ONE_OF_EACH_TIMEOUT = r"^timeouts/reports.*-(silence|absent|never-ready)\]"
_OF_2023 = (
    r"^(messages/f|order/|stopping/(one|bs|stop_b)|charging/ccs|timeouts/no_bhm)"
    r"|mismatch|self_test|precharge|BSM-absent|first-(CCS|BCS)|reconnection_limit"
)


def _timeouts_at(edge: int) -> Plant:
    """0 for the earliest that the tolerances allow, 1 for the latest."""

    def plant(device: Any) -> None:
        for name in device.limits:
            device.limits[name] = Tolerances().timeout(flow.WAITS[name].limit)[edge] - 0.003 * edge

    return plant


def _shared(role: str) -> Iterator[Variant]:
    yield from transport_variants(TRANSPORT, role)
    yield declared_reading("edition", "2023", _OF_2023)
    for name, factor in (("fast", 0.92), ("slow", 1.08)):
        own = m.TABLE.sent_by(role)
        edge = together(*(repeating(each, (each.period or 0) * factor) for each in own))
        yield Variant(f"periods-at-the-{name}-edge", edge, cases=r"messages/period\[(?!BM|BSP)")
    yield Variant("timeouts-at-the-early-edge", _timeouts_at(0), cases=_ONE_OF_EACH_TIMEOUT)
    yield Variant("timeouts-at-the-late-edge", _timeouts_at(1), cases=_ONE_OF_EACH_TIMEOUT)
    slow_bus = {"adapter": {"bitrate": 50_000}}
    yield Variant(
        "50-kbit", profile=slow_bus, cases=r"bit_rate|messages/period\[(?!BM|BSP)|own_stop"
    )
    bare: dict[str, Any] = {"declare": {"optional_messages": [], "diagnostics": []}}
    optional = r"CTS|\[BM[VT]|(?i:DM\d)|bit_rate"
    yield Variant("no-options", setting("optional", set()), bare, optional)
    uncontrolled: dict[str, Any] = {"adapter": {"controls": []}}
    yield Variant("no-controls", profile=uncontrolled, cases=r"^(?!.*(pause_limit|robustness))")


def bms_variants() -> Iterator[Variant]:
    yield from _shared(m.BMS)
    yield declared_reading("first-ccs", "5-s", "first-CCS")
    yield declared_reading("first-ccs", "open", "first-CCS|next-CCS")
    yield Variant("ready-at-once", setting("preparation", 0), cases=_ORDER)
    yield Variant("ready-after-50-s", setting("preparation", 50), cases="BRO|bit_rate")
    yield Variant("256-cells", setting("cells", 256), cases=r"BMV|period\[BCS")
    yield Variant("one-answering-BST", setting("answer_time", 0.001), cases="BST|bst_gives|BSD")
    unfilled = dict.fromkeys(("maker", "vin", "software_version", "production_year", "ownership"))
    yield Variant("BRM-options-left-out", altering(m.BRM, **unfilled), cases=r"messages/f.*BRM")
    low_first = altering(m.BRM, software_version=bytes.fromhex("10 0A 0B E7 07 FF FF FF"))
    yield Variant("year-low-byte-first", low_first, cases=r"fields\[BRM")


def charger_variants() -> Iterator[Variant]:
    yield from _shared(m.CHARGER)
    yield undeclared_reading("ccs-length", "8", r"messages/.*CCS|CCS-on")
    yield Variant(
        "long-insulation-test", setting("insulation_time", 25), cases="CHM|crm_f|bit_rate"
    )
    yield Variant("ready-after-50-s", setting("precharge_time", 50), cases="CRO|next-BRO")
    soon = r"reconnects|cem_ends|report_replaces|BRM-silence|BCL-absent|CEM\]|reconnection_limit"
    yield Variant("reconnects-after-one-CEM", setting("report_time", 0.1), cases=soon)
    yield Variant("CEM-until-BRM", _reporting_until_brm, cases=soon)
    yield Variant("statistics-until-unplugged", setting("ends_charges", False), cases="statistics")
    yield Variant("battery-holds-the-voltage", _held_by_the_battery, cases="lower_voltage")
    yield Variant("CTS-left-empty", altering(m.CTS, clock=None), cases=r"fields\[CTS")


def _held_by_the_battery(charger: Any) -> None:
    def output(usual: Any, demand: Any) -> tuple[float, float]:
        volts, amperes = usual(demand)
        return charger.battery_voltage, amperes if volts >= charger.battery_voltage else 0.0

    wrapping("output", output)(charger)


def _reporting_until_brm(charger: Any) -> None:
    def repeat_report() -> None:
        if not charger.has("BRM") and not charger.has("CEM"):
            charger.node.send(m.CEM, m.BMS_ADDRESS, charger.report_values)
            charger.after(m.CEM.period, repeat_report)

    def reconnect(usual: Any) -> None:
        had_timed_out = charger.has("CEM")
        usual()
        if had_timed_out:
            repeat_report()

    wrapping("reconnect", reconnect)(charger)
