"""The CAN link against the habits of real drivers, which a scripted bus plays."""

import asyncio
import queue
import socket

import can
import pytest

from conformance.adapters.can import driver
from conformance.adapters.can.adapter_clock import AdapterClock
from conformance.adapters.can.slcan_server import decode_line, encode_line
from conformance.core.can import Frame
from conformance.core.clock import RealTimeLoop


class ScriptedBus:
    def __init__(self):
        self.incoming, self.sent, self.full = queue.Queue(), [], False

    def recv(self, timeout):
        try:
            item = self.incoming.get(timeout=timeout)
        except queue.Empty:
            return None
        if isinstance(item, Exception):
            raise item
        return item

    def send(self, message, timeout):
        if self.full:
            raise can.CanOperationError("Transmit buffer full")
        self.sent.append(message)

    def shutdown(self):
        pass


def play(script, settings=None, bus=None):
    """Returns the link, the frames that it delivered, and the disturbances that it reported."""

    async def main():
        link, heard, trouble = driver.DriverLink(settings, bus), [], []
        link.tap, link.disturbed = heard.append, trouble.append
        script(link)
        async with asyncio.timeout(60):
            while not (link.failure or any(frame.identifier == END for frame in heard)):
                await asyncio.sleep(0.005)
        await link.close()
        return link, [frame for frame in heard if frame.identifier != END], trouble

    with asyncio.Runner(loop_factory=RealTimeLoop) as runner:
        return runner.run(main())


END = 0x7FF


def scripted(*items, interface="pcan", first=lambda link, bus: None):
    bus = ScriptedBus()

    def script(link):
        first(link, bus)
        for item in (*items, can.Message(arbitration_id=END)):
            bus.incoming.put(item)

    return play(script, {"interface": interface, "timestamps": "host"}, bus)


def test_an_echo_is_not_taken_for_the_device(monkeypatch):
    monkeypatch.setattr(driver, "_ECHO_TIME", 60)
    flagged = can.Message(arbitration_id=2, is_rx=False)
    unflagged = can.Message(arbitration_id=1, data=b"a")
    _, heard, _ = scripted(flagged, unflagged, first=lambda link, _: link.send(Frame(1, b"a")))
    assert [(frame.identifier, frame.by_tester) for frame in heard] == [(1, True)]


def test_socketcan_frames_from_this_host_are_heard():
    _, heard, _ = scripted(can.Message(arbitration_id=2, is_rx=False), interface="socketcan")
    assert [frame.identifier for frame in heard] == [2]


def test_a_full_buffer_disturbs_the_case_and_recovers():
    def first(link, bus):
        bus.full = True
        link.send(Frame(1))
        bus.full = False
        link.send(Frame(2))

    link, heard, trouble = scripted(first=first)
    assert [frame.identifier for frame in heard] == [2]
    assert "Transmit buffer full" in trouble[0]
    assert link.failure is None


def test_a_buffer_that_stays_full_ends_the_run(monkeypatch):
    monkeypatch.setattr(driver, "_LONGEST_TROUBLE", -1)
    link, _, _ = scripted(first=lambda link, bus: (setattr(bus, "full", True), link.send(Frame(1))))
    assert "bit rate" in str(link.failure)


def test_error_frames_are_noted_and_bus_off_disturbs():
    plain, bus_off = (can.Message(arbitration_id=each, is_error_frame=True) for each in (8, 0x40))
    link, heard, trouble = scripted(plain, bus_off, interface="socketcan")
    assert (heard, trouble) == ([], ["the CAN adapter went bus-off"])
    assert "error frames" in link.notes[0]


def test_a_reader_that_dies_breaks_the_link():
    link, _, _ = scripted(OSError("device disconnected"))
    assert "device disconnected" in str(link.failure)


def test_slcan_lines_survive_any_cut_and_garbage():
    stream = b"\rz\rT1234567821122\rtXYZ1\r\at1230\rR000000012\rt7FF0\r"
    with socket.create_server(("127.0.0.1", 0)) as server:
        accepted = []

        def script(link):
            accepted.append(server.accept()[0])
            for index in range(0, len(stream), 5):
                accepted[0].sendall(stream[index : index + 5])

        channel = f"socket://127.0.0.1:{server.getsockname()[1]}"
        _, heard, trouble = play(script, {"interface": "slcan", "channel": channel})
        accepted[0].close()
    assert [repr(frame) for frame in heard] == ["12345678#1122", "123#", "00000001#R"]
    assert len(trouble) == 2


@pytest.mark.parametrize("line", [b"T1234567821122", b"t1230", b"r1816", b"R000000010"])
def test_slcan_server_lines_round_trip(line):
    assert encode_line(decode_line(line)) == line + b"\r"


def stamps(clock, rate=1.0, epoch=0.0, delays=(0.001, 0.004, 0.02), frames=600):
    return [
        clock.host_time(epoch + n * 0.01 * rate, n * 0.01 + delays[n % len(delays)])
        for n in range(frames)
    ]


@pytest.mark.parametrize("epoch", [0, 86_400.5, 1.7e9])
def test_hardware_stamps_remove_the_hosts_jitter_whatever_their_epoch(epoch):
    clock = AdapterClock()
    times = stamps(clock, epoch=epoch)[20:]
    assert clock.trusted
    assert all(
        time == pytest.approx(n * 0.01 + 0.001, abs=5e-5) for n, time in enumerate(times, 20)
    )


@pytest.mark.parametrize(
    ("rate", "word"), [(0, "slower"), (0.9, "slower"), (2, "faster"), (-1, "backwards")]
)
def test_a_clock_that_disagrees_with_the_host_is_dropped(rate, word):
    clock = AdapterClock()
    stamps(clock, rate)
    assert word in clock.complaint
    assert not clock.trusted


def test_a_clock_a_few_percent_fast_is_dropped():
    clock = AdapterClock()
    stamps(clock, 1.03)
    assert "faster" in clock.complaint


def test_a_stalled_host_does_not_discredit_the_adapter():
    clock = AdapterClock()
    stamps(clock, delays=[0.001] * 100 + [0.5 - n * 0.01 for n in range(50)])
    assert clock.trusted
