"""The handshake (3.5.2) and version matching (annex A.1)."""

from conformance.core.bench import Bench
from conformance.core.cases import verifies
from conformance.core.errors import NotApplicable
from conformance.protocols.swap.fields import FAILURE, SUCCESS
from conformance.protocols.swap.versions import newer, older_declared, older_undeclared
from conformance.protocols.swap_charging import codes
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import requirements as need
from conformance.protocols.swap_charging.battery_tester import BatteryTester
from conformance.protocols.swap_charging.cases.steps import Peer
from conformance.protocols.swap_charging.charger_tester import ChargerTester

_SILENCE = 0.75
_BATTERY_CASE = {number: by_role[m.BATTERY] for number, by_role in need.VERSION_CASE.items()}
_CHARGER_CASE = {number: by_role[m.CHARGER] for number, by_role in need.VERSION_CASE.items()}


@verifies(need.ANNOUNCES_BIN)
async def test_battery_announces_its_bin(bench: Bench, charger: ChargerTester) -> None:
    if (declared := bench.declared.bin) is None:
        raise NotApplicable("the profile declares no BIN")
    hello = await charger.run_until(m.BMH, lambda _: True)
    bench.check(hello.bin == declared, declared, ascii(hello.bin), hello)


@verifies(list(need.ANNOUNCES_VERSION.values()))
async def test_announces_its_newest_version(bench: Bench, peer: Peer) -> None:
    if not bench.declared.versions:
        raise NotApplicable("the profile declares no versions")
    hello = await peer.run_until(m.BMH if peer.device == m.BATTERY else m.CHM, lambda _: True)
    newest = bench.declared.newest_version
    bench.check(hello.version == newest, f"version {newest}", hello.version, hello)


async def _version_of_battery(charger: ChargerTester) -> str:
    await charger.run_until_due(m.CHM)
    return str(charger.heard(m.BMH)[0].version)


async def _offer(charger: ChargerTester, version: str, *, confirmed: str, status: int) -> None:
    bench = charger.bench
    bench.step(f"Announce version {version}, and answer BVP with {status:02X}h")
    charger.alter(m.CHM, version=version)
    charger.alter(m.CPV, status=status)
    charger.steering.hold(m.CHM).released.set()
    confirmation = await charger.expect(m.BVP, lambda _: True)
    bench.check(
        confirmation.version == confirmed, f"BVP {confirmed}", confirmation.version, confirmation
    )
    if status == SUCCESS:
        await charger.expect(m.BBA)
        return
    refusal = await charger.run_until(m.CPV)
    await charger.expect_none(m.BBA, m.BAA, during=_SILENCE, since=refusal.time)
    if charger.talk:
        charger.suspend(codes.VERSION_REFUSED)
    await charger.expect_restart(since=refusal.time)


@verifies(_BATTERY_CASE[1])
async def test_battery_case_1(charger: ChargerTester) -> None:
    """Case 1: the charger has the battery's version."""
    own = await _version_of_battery(charger)
    await _offer(charger, own, confirmed=own, status=SUCCESS)


@verifies(_BATTERY_CASE[2])
async def test_battery_case_2(bench: Bench, charger: ChargerTester) -> None:
    """Case 2: the battery steps down to each older version that it declares."""
    for older in older_declared(bench.declared):
        await charger.begin()
        await _version_of_battery(charger)
        await _offer(charger, older, confirmed=older, status=SUCCESS)
        charger.restore(m.CHM)


@verifies(_BATTERY_CASE[3])
async def test_battery_case_3(bench: Bench, charger: ChargerTester) -> None:
    """Case 3: the charger is too old for the battery, and refuses it."""
    own = await _version_of_battery(charger)
    await _offer(charger, older_undeclared(bench.declared, own), confirmed=own, status=FAILURE)


@verifies(_BATTERY_CASE[4])
async def test_battery_case_4(charger: ChargerTester) -> None:
    """Case 4: a newer charger refuses the battery's version."""
    own = await _version_of_battery(charger)
    await _offer(charger, newer(own), confirmed=own, status=FAILURE)


@verifies(_BATTERY_CASE[5])
async def test_battery_case_5(charger: ChargerTester) -> None:
    """Case 5: a newer charger accepts the battery's version."""
    own = await _version_of_battery(charger)
    await _offer(charger, newer(own), confirmed=own, status=SUCCESS)


async def _version_of_charger(battery: BatteryTester) -> str:
    return str((await battery.run_until(m.CHM, lambda _: True)).version)


async def _present(battery: BatteryTester, announced: str, confirmed: str, status: int) -> None:
    bench = battery.bench
    bench.step(f"In a new session, announce version {announced} and confirm {confirmed}")
    battery.role.version, battery.role.confirmed_version = announced, confirmed
    await battery.begin()
    await battery.run_until(m.BVP)
    answer = await battery.expect(m.CPV, lambda _: True)
    bench.check(answer.status == status, f"CPV with {status:02X}h", repr(answer), answer)
    if status == SUCCESS:
        await battery.expect(m.CAR)
    else:
        await battery.expect_none(m.CAR, during=_SILENCE, since=answer.time)
        await battery.expect_restart(since=answer.time)


@verifies(_CHARGER_CASE[1])
async def test_charger_case_1(battery: BatteryTester) -> None:
    """Case 1: the battery has the charger's version."""
    own = await _version_of_charger(battery)
    await _present(battery, own, own, SUCCESS)


@verifies(_CHARGER_CASE[2])
async def test_charger_case_2(battery: BatteryTester) -> None:
    """Case 2: a newer battery steps down to the charger's version."""
    own = await _version_of_charger(battery)
    await _present(battery, newer(own), own, SUCCESS)


@verifies(_CHARGER_CASE[3])
async def test_charger_case_3(battery: BatteryTester) -> None:
    """Case 3: a newer battery insists on its own version."""
    own = await _version_of_charger(battery)
    await _present(battery, newer(own), newer(own), FAILURE)


@verifies(_CHARGER_CASE[4])
async def test_charger_case_4(bench: Bench, battery: BatteryTester) -> None:
    """Case 4: the battery is too old for the charger."""
    older = older_undeclared(bench.declared, await _version_of_charger(battery))
    await _present(battery, older, older, FAILURE)


@verifies(_CHARGER_CASE[5])
async def test_charger_case_5(bench: Bench, battery: BatteryTester) -> None:
    """Case 5: the charger accepts each older version that it declares."""
    for older in older_declared(bench.declared):
        await _present(battery, older, older, SUCCESS)
