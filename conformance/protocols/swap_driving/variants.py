"""Legal devices that differ from the reference one, and must pass all the same."""

from collections.abc import Awaitable, Callable, Iterator
from dataclasses import replace

from conformance.core.clock import now
from conformance.core.faults import (
    Variant,
    declared_reading,
    setting,
    together,
    undeclared_reading,
    wrapping,
)
from conformance.j1939.faults import editing
from conformance.j1939.identifier import GLOBAL_ADDRESS
from conformance.j1939.repeater import Values
from conformance.j1939.transport_variants import transport_variants
from conformance.protocols.swap.plants import always, tolerance_variants
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving.battery import Battery
from conformance.protocols.swap_driving.faults.battery import when_driving
from conformance.protocols.swap_driving.lock_smart import LockSmartBattery
from conformance.protocols.swap_driving.requirements import TRANSPORT
from conformance.protocols.swap_driving.slot import Slot


def _shared(role: str) -> Iterator[Variant]:
    yield declared_reading(
        "byte-order",
        "big",
        "^(stages|suspension/sends.*(0002|0006|400[2-5])h|authenticity|logs/hands)",
    )
    yield declared_reading("vpv", "6000", "VPV|stages/")
    yield undeclared_reading("padding", "padded", "^(messages/(format|field)|stages)")
    yield undeclared_reading(
        "order", "per-request", r"^(messages/period\[(?!VOC|VDL)|stages|address|timeouts/just)"
    )
    yield undeclared_reading("no-value", "ffff", "suspension/sends.*001h")
    yield undeclared_reading("no-value", "ff", "suspension/sends.*001h")
    yield undeclared_reading("auth-values", "response-first", "sends.*(0006|4002)h")
    yield undeclared_reading(
        "timeout", "with-suspension", r"withheld\[.(AC|CA|HM|PE|DS|EV)|BTM|VTM"
    )
    for edge in tolerance_variants(m.TABLE, role):
        # VOC stands for both slow messages.
        yield replace(edge, cases=rf"{edge.cases}(?!\[VDL)")
    yield from transport_variants(TRANSPORT, role)
    yield Variant(
        "announces-once", setting("announcements", 1), cases="BST|VST|BTM|VTM|suspension/s"
    )
    # The cases left out use the bench just as timeouts/withheld and messages/format do.
    bare = {"adapter": {"controls": []}, "run": {"examples": 2}}
    yield Variant("no-controls", profile=bare, cases="^(?!timeouts/wrong|messages/field)")


def battery_variants() -> Iterator[Variant]:
    for variant in (*_shared(m.BATTERY), *_of_the_battery()):
        yield replace(variant, plant=when_driving(variant.plant))
    yield Variant(
        "address-lost-with-power",
        _forgetting_without_power,
        cases=r"keeps_its_address|format\[BMR|withheld.*restart",
    )


def _of_the_battery() -> Iterator[Variant]:
    yield undeclared_reading("slave-period", "50", "slave/(slave_reports|reports_as)")
    yield undeclared_reading("slave-stop", "suspends", "master/passes_on")
    yield declared_reading("vca", "aa-ff", "slave/(reports_as|slave_takes|master_steps)")
    yield declared_reading("vca", "one-byte", "slave/reports_as")
    other_logs = {"log-units": "centi", "log-record": "with-size", "vt7": "2-bytes"}
    yield Variant("other-log-forms", profile={"readings": other_logs}, cases="logs/hands")
    yield Variant("limits-rise-after-start", _starting_softly, cases="minimum.max_current")
    unsigned = setting("net_current", abs)
    yield Variant("net-current-as-a-magnitude", unsigned, cases="net_current")
    yield Variant("under-load", profile={"declare": {"load_current": 40}}, cases="net_c|hands")
    yield Variant(
        "only-a-power-switch",
        profile={"adapter": {"controls": ["power_cycle"]}},
        cases="^(stages|address|slave/(reports|slave_takes|old)|logs)",
    )


def vehicle_variants() -> Iterator[Variant]:
    yield from _shared(m.VEHICLE)
    yield undeclared_reading("refusal", "00", "address/")
    yield undeclared_reading("vca", "aa-ff", "VCA|election/")
    yield undeclared_reading("vca", "one-byte", "VCA|election/")
    yield undeclared_reading(
        "restart", "on-ignition", r"withheld\[(BAC|BHM|BEV)|election/|sends|receives\[0002"
    )
    for count in (1, 5):
        yield Variant(
            f"{count}-batteries",
            profile={"declare": {"batteries": count}},
            cases=r"^(stages|address|election|timeouts/withheld\[B(AS|PE))|each_battery",
        )
    yield Variant(
        "no-open-commands",
        setting("open_commands", {}),
        profile={"declare": {"open_commands": False}},
        cases="VOC|VDL|stages/",
    )
    to_all = [editing(each, destination=GLOBAL_ADDRESS) for each in (m.VPE, m.VDS, m.VPM)]
    yield Variant("speaks-to-all", together(*to_all), cases="VPE|VDS|VPM|stages/|election/")
    yield Variant(
        "greets-all-at-once",
        editing(m.VHM, destination=GLOBAL_ADDRESS),
        profile={"declare": {"batteries": 1}},
        cases=r"VHM|BHM|stages/|\[send-plainly",
    )
    yield Variant(
        "greets-one-by-one",
        setting("greeted_before", _lower_addresses),
        cases=r"^(stages|election|timeouts/.*\[B(HM|RA|PC|PE))|each_battery|receive-plainly",
    )
    yield Variant(
        "never-stops-calling",
        always("stop_calling", None),
        cases=r"^(stages|election|timeouts/withheld\[B(HM|EV))|period\[(VSM|VDS|VST)|4005|0002",
    )
    slow_roll_call = setting("roll_call_is_over", lambda present, waited: present and waited > 3)
    yield Variant("calls-for-3-s", slow_roll_call, cases="^(stages|address|election)")


def _forgetting_without_power(battery: LockSmartBattery) -> None:
    async def power_cycle(usual: Callable[[], Awaitable[None]]) -> None:
        battery.forget_address()
        await usual()

    wrapping("power_cycle", power_cycle)(battery)


def _starting_softly(battery: Battery) -> None:
    """It allows no current for a second, as while its switches close."""

    def own_state(usual: Callable[[], Values]) -> Values:
        agreed = battery.talk.latest.get(m.VPC) if battery.talk else None
        is_ready = agreed is not None and now() > agreed.time + 1
        return usual() if is_ready else {**usual(), "max_current": 0}

    wrapping("own_state", own_state)(battery)


def _lower_addresses(slot: Slot) -> list[Slot]:
    return [each for each in slot.vehicle.slots.values() if each.address < slot.address]
