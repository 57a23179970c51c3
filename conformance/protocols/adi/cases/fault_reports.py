"""Getting a board's fault responses."""

import asyncio
from collections.abc import Callable

from conformance.core.errors import Inconclusive
from conformance.protocols.adi import fault_table
from conformance.protocols.adi.gui import INTERVAL, Answer, Gui
from conformance.protocols.adi.messages import Opcode

FAULT_RESPONSE_WAIT = 5.0
"""Their interval during a measurement is not specified."""


class FaultReports:
    """By fault detection, or from a measurement if the board sends them only there."""

    def __init__(self, gui: Gui, chips: list[int]) -> None:
        self._gui = gui
        self._chips = chips
        self._measuring = False

    async def fetch(self) -> dict[int, Answer]:
        gui = self._gui
        with gui.bench.preparing():
            if not self._measuring:
                gui.send(gui.fault_detection(self._chips))
                first = await gui.next_answer(lambda it: it.opcode == Opcode.FAULTS)
                self._measuring = first is None or not first.response.accepted
            if self._measuring:
                gui.send(gui.command(Opcode.MEASURE, chips=self._chips))
                first = None
            reports = await gui.round(Opcode.FAULTS, self._chips, first, FAULT_RESPONSE_WAIT)
            await gui.stop()
        if any(len(each.response.data) != fault_table.SIZE for each in reports.values()):
            raise Inconclusive("blocked: a fault response does not have 40 bytes")
        return reports

    async def until(self, holds: Callable[[bytes], bool]) -> Answer:
        """The last chip's first report that satisfies `holds`, or its latest when time is up."""
        bench = self._gui.bench
        deadline, pause = bench.now + bench.declared.reaction_s, INTERVAL
        while True:
            report = (await self.fetch())[self._chips[-1]]
            if holds(report.response.data) or bench.now >= deadline:
                return report
            await asyncio.sleep(pause)
            pause *= 1.5
