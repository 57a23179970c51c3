"""The short exchange that shows a BMS to be there before any case runs."""

from conformance.core.bench import Bench
from conformance.core.errors import Violation
from conformance.protocols.jk import registers as r
from conformance.protocols.jk.host import Host


async def probe_bms(bench: Bench) -> None:
    """Any frame from a BMS will do: what is wrong with it is for the cases to say."""
    host = Host(bench)
    if not (await host.try_awake(host.reading()) or await host.attempt(host.reading(r.SOC))):
        raise Violation("a reply to a read, also after activation", host.silence())
