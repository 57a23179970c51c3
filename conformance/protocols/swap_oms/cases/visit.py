"""One session on CAN, and which of the charger's messages to the OMS belong to it."""

import asyncio
from dataclasses import dataclass
from datetime import datetime

from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import requirements as need
from conformance.protocols.swap_oms.bodies import Values
from conformance.protocols.swap_oms.cases.steps import judge_sender
from conformance.protocols.swap_oms.events import Asked
from conformance.protocols.swap_oms.oms_tester import OmsTester
from conformance.protocols.swap_oms.rules import CLOCK_SLACK
from conformance.protocols.swap_oms.session_ids import read_session_id, session_ids


@dataclass
class Visit:
    oms: OmsTester
    not_before: datetime
    """On the charger's clock. A session that began earlier is another, reported late."""
    since: float

    @classmethod
    async def announce(cls, oms: OmsTester) -> "Visit":
        """Call just before the battery begins."""
        before = await oms.clock()
        await asyncio.sleep(2 * CLOCK_SLACK.total_seconds())
        return cls(oms, before.replace(microsecond=0) + CLOCK_SLACK, oms.bench.now)

    def start_in(self, values: Values) -> datetime | None:
        """The time in a message's session id."""
        serial, connector = values.get("serialnumber", ""), values.get("connectorid", 0)
        read = (read_session_id(each, serial, connector) for each in session_ids(values))
        return next((each.started for each in read if each), None)

    def owns(self, values: Values) -> bool:
        return (self.start_in(values) or self.not_before) >= self.not_before

    def heard(self, *operations: op.Operation) -> list[Asked]:
        """Failing any with a fresh id, the others: a wrong id is no missing message."""
        every = self.oms.heard(*operations, since=self.since)
        return [each for each in every if self.owns(each.values)] or every

    async def expect(self, operation: op.Operation) -> Asked:
        return await self.oms.expect_preferably(operation, self.owns, since=self.since)

    async def notice(self, operation: op.Operation) -> Asked:
        with self.oms.bench.judging(need.MESSAGE[operation.request]):
            found = await self.expect(operation)
        await judge_sender(self.oms, found)
        return found
