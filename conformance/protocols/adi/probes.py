"""The short exchange that shows a board to be there before any case runs."""

from conformance.core.bench import Bench
from conformance.core.errors import Violation
from conformance.protocols.adi.gui import CONNECT, STOP, Gui


async def probe_board(bench: Bench) -> None:
    """Any packet from a board will do: what is wrong with it is for the cases to say."""
    gui = Gui(bench)
    heard = False
    # Whoever used it last may have left a stream running, or half a packet.
    for command in (CONNECT, STOP):
        gui.send(command)
        heard |= await gui.next_heard() is not None
        await gui.lull()
    if not heard:
        raise Violation("a response to connect or to stop", gui.silence())
