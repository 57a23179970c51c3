"""The adapter on real sockets and pseudo-terminals, and the ways in which they break."""

import asyncio
import os
import socket
import threading
from contextlib import asynccontextmanager, contextmanager, suppress
from functools import wraps
from types import SimpleNamespace

import pytest
import serial
import serial.rfc2217
from serial_frames import JK_READ_ALL, PASSWORD, jk_reply

from conformance.adapters.serial import flood, port
from conformance.adapters.serial.adapter import ADAPTER
from conformance.core.errors import UserError
from conformance.core.links import SettingError
from conformance.protocols.jk.frames import SHAPE
from conformance.protocols.jk.masking import PasswordMask

posix = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs pseudo-terminals")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def in_a_loop(test):
    return wraps(test)(lambda *arguments, **named: asyncio.run(test(*arguments, **named)))


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


def watched(link):
    records = []
    link.tap = records.append
    link.frame_with(SHAPE, 60, PasswordMask)
    return records


@asynccontextmanager
async def both_ends(table):
    device, reach = await ADAPTER.serve(table or {}, chosen=bool(table))
    tester = await ADAPTER.open(reach)
    try:
        yield tester, device
    finally:
        await tester.close()
        with suppress(OSError):
            await device.close()


@contextmanager
def server(behaviour):
    """One connection on a loopback port, served by a thread."""

    def serve():
        with suppress(OSError), listener.accept()[0] as connection:
            behaviour(connection)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield listener.getsockname()[1]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        return holder.getsockname()[1]


@pytest.mark.parametrize("way", ["tcp", "dial-in", pytest.param("pty", marks=posix)])
@in_a_loop
async def test_echo_noise_and_a_reply_in_pieces(way):
    dialling = {"port": f"socket://127.0.0.1:{free_port()}"}
    async with both_ends({"dial-in": dialling, "pty": {"port": "pty"}}.get(way)) as (
        tester,
        device,
    ):
        records, heard, requests = watched(tester), [], watched(device)
        tester.listener = heard.append
        tester.send(JK_READ_ALL)
        await until(lambda: requests)
        await device.trickle(JK_READ_ALL + b"\xff\x00" + jk_reply(), size=100, pause=0.01)
        await until(lambda: len(records) == 4)
    assert [each.direction for each in records] == ["sent", "echo", "received", "received"]
    assert [each.data for each in heard] == [b"\xff\x00", jk_reply()]
    assert PASSWORD not in records[-1].data
    assert len(records[-1].data) == len(jk_reply())


@in_a_loop
async def test_nothing_is_tapped_before_the_mask_is_known():
    tester, _ = await ADAPTER.pair({})
    records = []
    tester.tap = records.append
    tester.receive(jk_reply(), 0.0)
    assert not records
    tester.frame_with(SHAPE, 60, PasswordMask)
    assert PASSWORD not in records[0].data


def rfc2217_loopback(connection):
    line = serial.serial_for_url("loop://", timeout=0)
    manager = serial.rfc2217.PortManager(line, SimpleNamespace(write=connection.sendall))
    request = b""
    while len(request) < len(JK_READ_ALL) and (data := connection.recv(4096)):
        request += b"".join(manager.filter(data))
    if (request, line.baudrate) == (JK_READ_ALL, 9600):
        connection.sendall(b"".join(manager.escape(jk_reply())))
    connection.recv(1)


@in_a_loop
async def test_rfc2217_sets_the_rate_carries_ff_bytes_and_notices_a_hang_up():
    with server(rfc2217_loopback) as number:
        link = await ADAPTER.open(
            {"port": f"rfc2217://127.0.0.1:{number}?timeout=30", "baudrate": 9600}
        )
        heard = []
        watched(link)
        link.listener = heard.append
        link.send(JK_READ_ALL)
        await until(lambda: heard)
        link.send(b"\0")
        await until(lambda: link.failure)
        await link.close()
    assert heard[0].data == jk_reply()


@pytest.mark.parametrize("table", [None, pytest.param({"port": "pty"}, marks=posix)])
@in_a_loop
async def test_a_vanished_device_is_a_broken_bench(table):
    async with both_ends(table) as (tester, device):
        watched(tester)
        requests = watched(device)
        tester.send(JK_READ_ALL)
        await until(lambda: requests)
        assert tester.failure is None
        await device.close()
        await until(lambda: tester.failure)
        tester.send(JK_READ_ALL)
        assert "closed" in str(tester.failure) or "stopped receiving" in str(tester.failure)


@posix
@in_a_loop
async def test_a_full_transmit_buffer_is_a_broken_bench(monkeypatch):
    monkeypatch.setattr(port, "_WRITE_TIMEOUT", 0.1)
    unread, ours = os.openpty()
    link = await ADAPTER.open({"port": os.ttyname(ours)})
    link.write(bytes(1 << 20))
    await link.close()
    os.close(unread), os.close(ours)
    assert "transmit buffer" in str(link.failure)


@in_a_loop
async def test_a_peer_that_stops_reading_is_a_broken_bench():
    done = threading.Event()
    with server(lambda connection: done.wait(60)) as number:
        link = await ADAPTER.open({"port": f"socket://127.0.0.1:{number}"})
        for _ in range(500):
            link.write(bytes(1 << 17))
        done.set()
        await link.close()
    assert "stopped reading" in str(link.failure)


@in_a_loop
async def test_an_endless_reply_ends_the_link(monkeypatch):
    def babble(connection):
        while True:
            connection.sendall(b"NW\xff\xff" + bytes(4092))

    monkeypatch.setattr(flood, "MOST_BYTES", 300_000)
    monkeypatch.setattr(flood, "_SECONDS", 600)
    with server(babble) as number:
        link = await ADAPTER.open({"port": f"socket://127.0.0.1:{number}"})
        records = watched(link)
        await until(lambda: link.failure)
        await link.close()
    assert "more than a serial line carries" in str(link.failure)
    assert sum(len(each.data) for each in records) <= 300_000


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({}, "port: missing"),
        ({"prot": "COM3"}, "Did you mean 'port'"),
        ({"port": "COM3", "listen": 7000}, "not both"),
        ({"port": "COM3", "baudrate": "fast"}, "baudrate"),
        ({"port": "COM3", "parity": "nine"}, "parity"),
        ({"port": "socket://127.0.0.1"}, "socket://HOST:PORT"),
        ({"port": "spy://COM3"}, "must begin with"),
        ({"listen": 70000}, "listen"),
    ],
)
def test_bad_settings_name_the_key(table, words):
    with pytest.raises(SettingError, match=words):
        ADAPTER.validate(table)


@in_a_loop
async def test_what_cannot_be_opened_says_why(tmp_path):
    for table, words in (
        ({"port": str(tmp_path / "ttyUSB9")}, "Cannot open .*ttyUSB9"),
        ({"port": "pty"}, "bmscheck simulate"),
        ({"listen": 0, "wait_s": 0.01}, "No device connected to 127.0.0.1"),
    ):
        with pytest.raises(UserError, match=words):
            await ADAPTER.open(table)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(UserError, match="Cannot connect"):
            await ADAPTER.open({"port": f"socket://127.0.0.1:{closed.getsockname()[1]}"})
