"""Our transport, and our transport cases, against can-j1939: a stack that others wrote."""

import asyncio
from contextlib import suppress
from random import Random
from types import SimpleNamespace

import pytest
from j1939 import j1939_21
from swap_scenes import on_virtual_time

from conformance.adapters.can.memory import memory_bus
from conformance.core.can import Frame
from conformance.core.clock import now
from conformance.core.profile_loader import load_profile
from conformance.core.readings import Readings
from conformance.j1939.faults import on_each_node
from conformance.j1939.identifier import GLOBAL_ADDRESS, Identifier
from conformance.j1939.node import Node
from conformance.j1939.steering import Steering
from conformance.j1939.transport_frames import TP_CM, TP_DT
from conformance.protocols.swap_charging.messages import TABLE
from conformance.runner.case_session import CaseSession
from conformance.runner.embedded import run_pytest
from conformance.runner.rig import Rig

OURS, THEIRS, PGN = 0x80, 0x95, 0x2900
SIZES = [9, 13, 14, 15, 49, 50, 1784, 1785]


@pytest.fixture(autouse=True)
def their_clock(monkeypatch):
    monkeypatch.setattr(j1939_21, "time", SimpleNamespace(time=now))


class TheirStack:
    """Its data link layer, woken by the loop in place of its own thread."""

    def __init__(self, send, address, deliver, window=255):
        self.address, self._send, self._timer = address, send, None
        self._layer = j1939_21.J1939_21(
            lambda identifier, _, data: send(Frame(identifier, bytes(data))),
            lambda: asyncio.get_running_loop().call_soon(self._work),
            lambda priority, pgn, source, to, time, data: deliver(pgn, source, bytes(data)),
            window,
            None,
            None,
            lambda destination: destination == address(),
        )

    def send(self, pgn, destination, data):
        self._layer.send_pgn(0, pgn >> 8, destination, 7, self.address(), list(data), 0, None)

    def hear(self, frame):
        _, pgn, _, source = Identifier.parse(frame.identifier)
        if pgn in (TP_CM, TP_DT) and source != self.address():
            # Its own listener swallows exceptions too, such as that on a BAM to one node.
            with suppress(KeyError):
                self._layer.notify(frame.identifier, bytearray(frame.data), frame.time)

    def forget(self):
        self._layer._snd_buffer.clear()
        self._layer._rcv_buffer.clear()

    def _work(self):
        if self._timer:
            self._timer.cancel()
        due = self._layer.async_job_thread(now())
        # Asked for a packet after its last, it is due at once for ever.
        self._timer = asyncio.get_running_loop().call_later(max(due - now(), 0.005), self._work)


async def exchange(data, *, from_us, to_all=False, window=255):
    our_end, their_end = memory_bus(500_000)
    node, arrived = Node(our_end, TABLE, Readings(), Steering(), OURS), []
    node.responder.window = window
    node.responder.deliver = lambda reception, _: arrived.append(reception.data)
    theirs = TheirStack(
        their_end.send, lambda: THEIRS, lambda pgn, source, got: arrived.append(got), window
    )
    their_end.listen(theirs.hear)
    if from_us:
        node.originator.send(PGN, GLOBAL_ADDRESS if to_all else THEIRS, data)
    else:
        theirs.send(PGN, GLOBAL_ADDRESS if to_all else OURS, data)
    await asyncio.sleep(20)
    # It also tells its subscribers of the acknowledgement, as 8 bytes.
    return [each for each in arrived if len(each) > 8]


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("window", [1, 3, 255])
@pytest.mark.parametrize("from_us", [True, False], ids=["we-send", "they-send"])
def test_a_connection_carries_the_data(size, window, from_us):
    data = Random(size).randbytes(size)
    assert on_virtual_time(exchange(data, from_us=from_us, window=window)) == [data]


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("from_us", [True, False], ids=["we-send", "they-send"])
def test_a_broadcast_carries_the_data(size, from_us):
    data = Random(size).randbytes(size)
    assert on_virtual_time(exchange(data, from_us=from_us, to_all=True)) == [data]


def with_their_transport(node):
    def deliver(pgn, source, data):
        if len(data) > 8:
            identifier = Identifier(7, pgn, node.address, source)
            node._hear(Frame(identifier.bits, time=now()), identifier, data, now())

    def nothing(*arguments):
        return None

    stack = TheirStack(node.send_frame, lambda: node.address, deliver)
    node.link.listen(lambda frame: node._closed or stack.hear(frame))
    node.responder = SimpleNamespace(reset=nothing, on_connection=nothing, on_packet=nothing)
    node.originator = SimpleNamespace(
        send=stack.send,
        reset=stack.forget,
        on_connection=nothing,
        is_sending=nothing,
        drop_waiting=nothing,
    )


class TransportCases(CaseSession):
    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session):
        rig = Rig(self.profile, plant=on_each_node(with_their_transport))
        self.records = list(self.run_unreported(rig, session.items))
        return True


def test_the_cases_find_its_known_faults_and_no_others():
    session = TransportCases(load_profile("swap-charging-battery"))
    run_pytest(session, "test_transport")
    verdicts = {each.id.partition("[")[2][:-1]: each.verdict for each in session.records}
    assert len(verdicts) > 30
    assert {name: str(verdict) for name, verdict in verdicts.items() if verdict != "pass"} == {
        # It ignores the packet that a grant names.
        "send-packet-again": "fail",
        "send-packet-again-at-end": "fail",
        # It gives up a hold after 500 ms.
        "send-just-inside-t4": "fail",
        # It ignores the other side's Abort.
        "send-refused": "fail",
        "send-aborted": "fail",
        "receive-aborted": "fail",
        "receive-abort-reasons": "inconclusive",
        # It answers stray frames, and checks neither PGN, packet number nor size.
        "send-strays": "fail",
        "receive-strays": "fail",
        "send-foreign-grant": "fail",
        "receive-repeated-packet": "fail",
        "receive-impossible-rts": "warning",
        "receive-repeated-rts": "fail",
        # It opens a connection for a BAM to itself.
        "receive-bam-to-one": "fail",
        # Its RTS caps a window at the packet count.
        "send-surplus-grant": "not_applicable",
    }
