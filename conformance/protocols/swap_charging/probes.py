"""The short exchange that shows a device to be there, and understood, before any case runs."""

from contextlib import suppress
from typing import Any

from conformance.core.bench import Bench
from conformance.core.controls import Hazard
from conformance.core.errors import Inconclusive
from conformance.j1939.table import Message
from conformance.protocols.swap.authenticity_rule import OTHER_BYTE_ORDER
from conformance.protocols.swap.readings import BYTE_ORDER
from conformance.protocols.swap_charging import controls
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.battery_tester import BatteryTester
from conformance.protocols.swap_charging.charger_tester import ChargerTester
from conformance.protocols.swap_charging.tester import Tester

# Halving it carries a bit from one byte to the next, so the answer shows the byte order.
_TELLING_CHALLENGE = 0x13579BDF


async def probe_battery(bench: Bench) -> None:
    charger = ChargerTester(bench)
    if bench.has(controls.CHARGE_MODE) and bench.profile.allows(Hazard.WRITE_SETTINGS):
        await bench.control(controls.CHARGE_MODE)
    charger.steering.hold(m.CAA)
    await _probe(charger, m.BBC, m.CAR, m.BBA)


async def probe_charger(bench: Bench) -> None:
    battery = BatteryTester(bench)
    battery.steering.hold(m.BBDO)
    await _probe(battery, m.CAC, m.BAA, m.CAA)


async def _probe(
    tester: Tester[Any], first: Message, challenge: Message, response: Message
) -> None:
    tester.alter(challenge, challenge=_TELLING_CHALLENGE)
    await tester.begin()
    await tester.expect(first)
    if tester.bench.readings.is_declared(BYTE_ORDER):
        return
    if challenge is m.BAA:
        await _answer_in_either_order(tester)
    with suppress(Inconclusive):
        await tester.run_until(response)
    algorithm = tester.bench.declared.authenticity
    for answer in tester.heard(response)[:1]:
        if answer.readable and algorithm.fits_other_byte_order(_TELLING_CHALLENGE, answer.response):
            raise Inconclusive(OTHER_BYTE_ORDER)


async def _answer_in_either_order(battery: Tester[Any]) -> None:
    """A charger challenges first, and one of the other byte order would refuse the tester."""
    with suppress(Inconclusive):
        await battery.run_until(m.BBA)
    endings = battery.matcher(m.CST, m.CAA)
    ending = await battery.bench.first(endings, within=battery.patience, since=battery.began)
    if ending is None or ending.name != "CST":
        return
    algorithm = battery.bench.declared.authenticity
    battery.alter(m.BBA, response=lambda _: algorithm.other_order_answer(_challenge(battery)))
    await battery.begin()


def _challenge(battery: Tester[Any]) -> int:
    return int(battery.role.talk.latest[m.CAR].challenge)
