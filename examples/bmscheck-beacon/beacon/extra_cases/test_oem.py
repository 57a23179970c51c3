from beacon.extra_cases import EXTENDED_ONLY
from conformance.api import Bench, verifies


@verifies(EXTENDED_ONLY)
async def test_battery_sends_no_debug_frames(bench: Bench) -> None:
    with bench.preparing():
        await bench.expect("a claim", lambda event: event.name == "BBC", within=10)
    await bench.expect_none("11-bit frame", lambda event: len(event.route) == 3, during=2)
