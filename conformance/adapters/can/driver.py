"""A real CAN link through python-can, read by a thread of its own."""

import asyncio
import logging
import threading
from collections import deque
from contextlib import suppress
from typing import Any

import can

from conformance.adapters.can.adapter_clock import AdapterClock
from conformance.adapters.can.buffered_slcan import BufferedSlcan
from conformance.core.can import CanLink, Frame
from conformance.core.errors import BenchError, UserError
from conformance.core.links import Settings
from conformance.core.timing import Clock

_POLL = 0.05
_SEND_TIMEOUT = 0.1
_LONGEST_TROUBLE = 15.0
_MOST_UNREAD = 50_000
_BATCH = 256
_ECHO_TIME = 1.0
# These drivers hand on the timestamp that the adapter's own controller took.
_WITH_HARDWARE_TIMESTAMPS = {"etas", "ixxat", "kvaser", "neovi", "nixnet", "pcan", "vector"}
# SocketCAN's error classes, and its controller's flags for a receive overflow.
_BUS_OFF, _CONTROLLER, _OVERFLOW = 0x40, 0x04, 0x01


class DriverLink(CanLink):
    def __init__(self, settings: Settings, bus: can.BusABC | None = None) -> None:
        super().__init__()
        self._loop = asyncio.get_running_loop()
        self._interface = settings["interface"]
        default = "hardware" if self._interface in _WITH_HARDWARE_TIMESTAMPS else "host"
        self._stamps = AdapterClock() if settings.get("timestamps", default) == "hardware" else None
        self._bus = bus or _open_bus(settings)
        self._unread: deque[tuple[can.Message, float]] = deque()
        self._own: deque[Frame] = deque()
        self._draining = False
        self._sent: dict[tuple[int, bool, bytes], float] = {}
        self._refusing_since: float | None = None
        self._closing = threading.Event()
        self._reader = threading.Thread(target=self._read, name="can-reader", daemon=True)
        self._reader.start()

    def send(self, frame: Frame) -> None:
        if self.failure:
            return
        now = self._loop.time()
        message = can.Message(
            arbitration_id=frame.identifier,
            is_extended_id=frame.extended,
            is_remote_frame=frame.remote,
            dlc=len(frame.data),
            data=frame.data,
        )
        try:
            # Once the buffer is full, waiting on it for every frame would stop the loop.
            self._bus.send(message, timeout=_SEND_TIMEOUT if self._refusing_since is None else 0)
        except (can.CanError, OSError) as error:
            self._on_refusal(error, now)
            return
        self._refusing_since = None
        self._remember(frame, now)
        self._own.append(frame.stamped(now, by_tester=True))
        self._loop.call_soon(self._deliver_own)

    def _deliver_own(self) -> None:
        while self._own:
            self.deliver(self._own.popleft())

    def _on_refusal(self, error: Exception, now: float) -> None:
        """A buffer fills while no node acknowledges, as during a power cycle, and may recover."""
        self._refusing_since = now if self._refusing_since is None else self._refusing_since
        self.disturbed(f"the CAN adapter did not take a frame ({_cause(error)})")
        self._note("The adapter could not send at times: no node acknowledged, or it was bus-off.")
        if now - self._refusing_since > _LONGEST_TROUBLE:
            self.failure = BenchError(
                f"the CAN adapter cannot send: {_cause(error)}. If it is still plugged in, no "
                "node acknowledges its frames: check bit rate, power and wiring"
            )

    def _remember(self, frame: Frame, now: float) -> None:
        if len(self._sent) > 1024:
            self._sent = {key: at for key, at in self._sent.items() if now - at < _ECHO_TIME}
        self._sent[frame.identifier, frame.remote, b"" if frame.remote else frame.data] = now

    def _read(self) -> None:
        failing_since = None
        while not self._closing.is_set():
            try:
                message = self._bus.recv(_POLL)
            except (ValueError, IndexError) as error:
                self._from_thread(self.disturbed, f"the CAN adapter garbled a frame ({error})")
            except Exception as error:
                # PCAN and others raise for a passing bus state; an unplugged one never recovers.
                failing_since = failing_since or self._loop.time()
                if isinstance(error, can.CanError) and self._loop.time() - failing_since < 1:
                    self._from_thread(self.disturbed, f"the CAN adapter reported: {_cause(error)}")
                    self._closing.wait(_POLL)
                elif not self._closing.is_set():
                    self.failure = BenchError(f"the CAN adapter stopped receiving: {_cause(error)}")
                    return
            else:
                failing_since = None
                if message is not None:
                    self._enqueue(message)

    def _enqueue(self, message: can.Message) -> None:
        if len(self._unread) >= _MOST_UNREAD:
            self._unread.clear()
            self._from_thread(self.disturbed, "frames came faster than the bench could take them")
        self._unread.append((message, self._loop.time()))
        if not self._draining:
            self._draining = True
            self._from_thread(self._drain)

    def _from_thread(self, callback: Any, *arguments: object) -> None:
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(callback, *arguments)

    def _drain(self) -> None:
        """In batches, so that a flood cannot starve the tester's timers."""
        self._draining = False
        for _ in range(_BATCH):
            try:
                message, read_at = self._unread.popleft()
            except IndexError:
                return
            # No answer may precede the frame that drew it.
            self._deliver_own()
            self._take(message, read_at)
        self._draining = True
        self._loop.call_soon(self._drain)

    def _take(self, message: can.Message, read_at: float) -> None:
        if message.is_error_frame:
            self._on_error_frame(message)
            return
        data = bytes(message.data)
        # No other node may send the tester's identifiers, so an exact copy is our own echo.
        sent_at = self._sent.get((message.arbitration_id, message.is_remote_frame, data))
        if sent_at is not None and read_at - sent_at < _ECHO_TIME:
            return
        # SocketCAN clears is_rx for every frame from this host, a simulator's too.
        if message.is_rx or self._interface == "socketcan":
            time = self._time_of(message, read_at)
            identifier, extended = message.arbitration_id, message.is_extended_id
            self.deliver(Frame(identifier, data, extended, message.is_remote_frame, time))

    def _time_of(self, message: can.Message, read_at: float) -> float:
        if (stamps := self._stamps) is None:
            return read_at
        time = stamps.host_time(message.timestamp, read_at)
        self.clock = Clock.HARDWARE if stamps.trusted else Clock.HOST
        if stamps.complaint:
            self._stamps = None
            self._note(
                f"The adapter's timestamps {stamps.complaint}; the host's were used instead."
            )
        if stamps.complaint or stamps.stepped:
            self.disturbed("the adapter's clock jumped against the host's")
        return time

    def _on_error_frame(self, message: can.Message) -> None:
        """CAN repeats a destroyed frame, so an error frame alone loses nothing."""
        self._note("The bus carried error frames: check bit rate and termination.")
        if self._interface != "socketcan":
            return
        overflow = (
            message.arbitration_id & _CONTROLLER
            and message.data[1:2]
            and message.data[1] & _OVERFLOW
        )
        if message.arbitration_id & _BUS_OFF or overflow:
            self.disturbed(f"the CAN adapter {'overflowed' if overflow else 'went bus-off'}")

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    async def close(self) -> None:
        self._closing.set()
        self._reader.join(1)
        with suppress(can.CanError, OSError):
            self._bus.shutdown()


def _open_bus(settings: Settings) -> can.BusABC:
    # python-can logs about half-built buses; the error below says what matters.
    logging.getLogger("can").setLevel(logging.CRITICAL)
    arguments = {key: value for key, value in settings.items() if key != "timestamps"}
    try:
        if arguments["interface"] != "slcan":
            return can.Bus(ignore_config=True, **arguments)
        channel = str(arguments.pop("channel"))
        if channel.startswith("socket://"):
            arguments.setdefault("sleep_after_open", 0)
        return BufferedSlcan(channel, **{**arguments, "timeout": _POLL})
    except Exception as error:
        raise UserError(
            f"Cannot open {settings['interface']} channel {settings['channel']}: {_cause(error)}. "
            "Check adapter.channel, that the adapter is plugged in and its driver installed, and "
            "that no other program holds it."
        ) from None


def _cause(error: BaseException) -> str:
    return str(error.__cause__ or error).rstrip(".") or type(error).__name__
