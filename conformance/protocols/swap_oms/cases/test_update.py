"""Software updates, from the tester's own FTP server."""

from contextlib import suppress
from datetime import timedelta

from conformance.core.bench import Bench
from conformance.core.cases import hazard, observes, verifies
from conformance.core.controls import Hazard
from conformance.core.errors import Inconclusive, NotRun, Violation
from conformance.core.timing import duration
from conformance.core.watch import Matcher
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import requirements as need
from conformance.protocols.swap_oms.bodies import quoted
from conformance.protocols.swap_oms.cases.steps import (
    SHOWN_BY_RESPONSE,
    charge,
    compare,
    notice,
    shown_by_notice,
)
from conformance.protocols.swap_oms.events import Fetched
from conformance.protocols.swap_oms.oms_tester import OmsTester

_LEAD = 8.0
# The charger's clock was read a moment ago, and it may count in whole seconds.
_SLACK = 2.0
_DUMMY = b"This is not firmware. bmscheck served it to test a download.\n"


def _image(bench: Bench) -> tuple[str, bytes]:
    if path := bench.declared.firmware:
        return "firmware" + "".join(filter(str.isascii, path.suffix)), path.read_bytes()
    if not bench.declared.dummy_firmware:
        raise NotRun("needs an image: name it in declare.firmware")
    return "firmware.bin", _DUMMY


async def _order(oms: OmsTester, url: str, lead: float) -> float:
    """Returns when the window opens. The dates follow the charger's own clock."""
    start = await oms.clock() + timedelta(seconds=lead)
    opens, end = oms.bench.now + lead, start + timedelta(seconds=oms.bench.declared.update_s)
    await oms.command(op.UPDATE_SOFTWARE, binpath=url, startdate=start, enddate=end)
    return opens


def _download(url: str, outcome: str) -> Matcher:
    return lambda event: isinstance(event, Fetched) and (event.url, event.outcome) == (url, outcome)


async def _judge_window(bench: Bench, url: str, since: float, opens: float) -> None:
    length = bench.declared.update_s
    within = opens + length + _SLACK - bench.now
    try:
        begun = await bench.expect(
            "the download", _download(url, "started"), within=within, since=since
        )
        early = f"{duration(opens - begun.time)} before it"
        bench.check(begun.time >= opens - _SLACK, "no download before startdate", early, begun)
        await bench.expect("its end", _download(url, "complete"), within=length, since=since)
    except Violation as violation:
        charge(bench, need.UPDATE_WINDOW, violation)
    else:
        bench.ledger.held(need.UPDATE_WINDOW)


@observes(shown_by_notice(op.UPDATED), SHOWN_BY_RESPONSE[op.UPDATE_SOFTWARE])
@observes(need.UPDATE_WINDOW, need.UPDATE_REPORTED)
@hazard(Hazard.UPDATE_FIRMWARE)
async def test_update_is_fetched_in_its_window_and_reported(bench: Bench, oms: OmsTester) -> None:
    url, since = await oms.wire.link.offer_file(*_image(bench)), bench.now
    with suppress(Inconclusive):
        await oms.serial()
    await _judge_window(bench, url, since, await _order(oms, url, _LEAD))
    installing = bench.declared.update_s + bench.declared.startup_s
    report = await notice(oms, op.UPDATED, since, installing)
    status = report.value("upgradestatus")
    compare(bench, need.UPDATE_REPORTED, report, {"path": _as_named(url, report.value("path"))})
    # The server may learn of a download's end after the charger has reported it.
    begun = await bench.first(_download(url, "started"), within=0, since=since)
    done = await bench.first(_download(url, "complete"), within=_SLACK, since=since)
    with bench.judging(need.UPDATE_REPORTED):
        if status == t.UPGRADED:
            fetched = bool(begun and done and begun.time <= report.time + _SLACK)
            bench.check(fetched, "success only after the download", quoted(status), report)
            bench.check("swver" in report.values, "swver with a success", "no legal one", report)
            await _expect_version(oms, report.values["swver"])
        elif done:
            bench.check(status != t.FETCH_FAILED, "no failed fetch after one", status, report)
        else:
            raise Inconclusive(f"blocked: it never fetched the file, and reports {quoted(status)}")


def _as_named(url: str, path: str) -> str:
    """The path that is due. The draft does not say that it must be the whole URL."""
    return path if path and url.endswith(path) and "firmware" in path else url


async def _expect_version(oms: OmsTester, version: str) -> None:
    async def running() -> str:
        """It may be restarting."""
        answer = await oms.exchange(op.GET_BASIC_CONFIG, {})
        return str(answer.values.get("swversion", repr(answer)))

    await oms.poll("swversion", running, version, longer=oms.bench.declared.startup_s)


@verifies(need.FETCH_FAILURE)
@hazard(Hazard.UPDATE_FIRMWARE)
async def test_missing_file_is_reported(bench: Bench, oms: OmsTester) -> None:
    url, since = await oms.wire.link.offer_file("missing.bin", None), bench.now
    await _order(oms, url, lead=0)
    report = await oms.expect(op.UPDATED, since=since, longer=bench.declared.update_s)
    status = report.value("upgradestatus")
    bench.check(status != t.UPGRADED, quoted(t.FETCH_FAILED), quoted(status), report)
    if status != t.FETCH_FAILED:
        bench.warn(quoted(t.FETCH_FAILED), quoted(status), report)
