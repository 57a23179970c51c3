"""The `canopen` package on a loopback bus, as a peer that shares no code with us."""

import asyncio
import socket
import threading
from contextlib import contextmanager

import canopen

from conformance.adapters.can.slcan_server import SlcanServer


@contextmanager
def empty_bus():
    """Yields the channel of an slcan bus with no device on it."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    async def start():
        server = SlcanServer()
        return server, await server.start()

    async def stop(server):
        await server.close()
        await asyncio.sleep(0.1)

    server, port = asyncio.run_coroutine_threadsafe(start(), loop).result()
    try:
        yield f"socket://127.0.0.1:{port}"
    finally:
        asyncio.run_coroutine_threadsafe(stop(server), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextmanager
def network_on(channel):
    network = canopen.Network()
    network.NOTIFIER_CYCLE = 0.05
    network.connect(interface="slcan", channel=channel, sleep_after_open=0, timeout=0.05)
    network.bus.serialPortOrig._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    try:
        yield network
    finally:
        network.disconnect()


@contextmanager
def local_nodes(eds, *node_ids):
    with empty_bus() as channel, network_on(channel) as network:
        nodes = [network.create_node(each, str(eds)) for each in node_ids]
        for node in nodes:
            node.nmt.state = "PRE-OPERATIONAL"
        try:
            yield channel
        finally:
            for node in nodes:
                node.nmt.stop_heartbeat()
