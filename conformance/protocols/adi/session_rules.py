"""What must hold of responses, given the commands before them."""

from collections import deque

from conformance.core.intervals import Intervals
from conformance.core.rules import Rule, RuleContext
from conformance.core.trace import Event
from conformance.protocols.adi import chip, frames
from conformance.protocols.adi import messages as m
from conformance.protocols.adi import requirements as need
from conformance.protocols.adi.events import Asked, Told
from conformance.protocols.adi.frames import GUI
from conformance.protocols.adi.messages import Command, Mode, Opcode, Response, Status
from conformance.protocols.adi.objections import objections

_OPEN_COMMANDS = 4
_MOST_INTERVALS = 32
# With these a board says that it could not tell the opcode, perhaps of bytes sent earlier.
_NOT_UNDERSTOOD = (*range(Status.BAD_START, Status.BAD_COMMAND_TYPE), Status.BAD_CHECKSUM)
_OWED = {Status.NOT_CONNECTED: Opcode.CONNECT, Status.NOT_CONFIGURED: Opcode.CONFIGURE}


def _sound_command(event: Event) -> Command | None:
    if isinstance(event, Asked) and next(objections(event.frame), None) is None:
        return event.command
    return None


def _sound_response(event: Event) -> Response | None:
    return event.response if isinstance(event, Told) and event.frame.sound else None


class ResponseRule(Rule):
    """A capture may begin inside a stream, so until a connect any stream may be running."""

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._recent: deque[Command] = deque(maxlen=_OPEN_COMMANDS)
        self._streamed: dict[int, int] = {}
        """The chips that were ever asked to stream, by opcode."""
        self._pending: list[Event] = []
        self._ever_sent: set[int] = set()

    def observe(self, event: Event) -> None:
        if event.sender == GUI:
            self._asked(event)
        elif response := _sound_response(event):
            asked = self._pending[0] if len(self._pending) == 1 else None
            self._pending = []
            self._opcode(response, asked, event)
            if response.accepted and response.opcode in m.TABLE:
                self._layout(response, event)
            if isinstance(asked, Asked) and not asked.by_tester:
                self._status(asked, response, event)

    def _asked(self, event: Event) -> None:
        self._pending = [*self._pending[-1:], event]
        if isinstance(event, Asked) and (command := event.command):
            self._recent.append(command)
            self._ever_sent.add(command.opcode)
            if command.streams and _sound_command(event):
                also = [Opcode.FAULTS] * (command.opcode == Opcode.MEASURE)
                for opcode in (command.opcode, *also):
                    self._streamed[opcode] = self._streamed.get(opcode, 0) | command.mask

    @property
    def _from_connect(self) -> bool:
        return Opcode.CONNECT in self._ever_sent

    def _may_stream(self, opcode: int) -> bool:
        per_chip = opcode in m.TABLE and m.TABLE[opcode].per_chip
        return opcode in self._streamed or (per_chip and not self._from_connect)

    def _opcode(self, response: Response, asked: Event | None, event: Event) -> None:
        command = _sound_command(asked) if asked else None
        if command is None or self.context.evidence.lossy or response.status in _NOT_UNDERSTOOD:
            return
        # The rest of an earlier command's responses may still be arriving.
        earlier = [each for each in self._recent if each.mask.bit_count() > 1]
        if response.opcode == command.opcode:
            self.ledger.held(need.REPEATS_OPCODE, event)
        elif not self._may_stream(response.opcode) and all(
            e.opcode != response.opcode for e in earlier
        ):
            expected, observed = (f"opcode {each.opcode:02X}h" for each in (command, response))
            self.ledger.broke(need.REPEATS_OPCODE, expected, observed, event)

    def _layout(self, response: Response, event: Event) -> None:
        own = [each for each in self._recent if each.opcode == response.opcode]
        # No layout is given for the response to a stop, nor for a stream's acknowledgement.
        stop_or_start = any(each.mode == Mode.STOP or each.streams for each in own)
        if m.TABLE[response.opcode].per_chip and not response.data and (stop_or_start or not own):
            return
        expected, observed = self._misfit(response, own) or ("", "")
        self.ledger.judge(need.LAYOUT[response.opcode], not expected, expected, observed, event)

    def _misfit(self, response: Response, own: list[Command]) -> tuple[str, str] | None:
        opcode, mask, size = response.opcode, response.mask, len(response.data)
        row = m.TABLE[opcode]
        if row.response_size not in (None, size):
            return f"{row.response_size} bytes of data", f"{size}"
        if opcode == Opcode.READ and size % chip.GROUP_SIZE:
            return f"groups of {chip.GROUP_SIZE} bytes", f"{size} bytes"
        if (mask is None) != (opcode in m.WITHOUT_CHIPS):
            return ("a mask", "none") if mask is None else ("no mask", "one")
        named = f"chips {m.chips_in(mask or 0)}"
        if opcode == Opcode.CONFIGURE and own and all(mask != each.mask for each in own):
            return f"chips {m.chips_in(own[-1].mask)}", named
        if mask is None or not row.per_chip:
            return None
        if mask.bit_count() != 1:
            return "one chip", named
        asked = self._streamed.get(opcode, 0)
        for each in own:
            asked |= each.mask
        if asked and self._from_connect and not mask & asked:
            return f"one of chips {m.chips_in(asked)}", named
        return None

    def _status(self, asked: Asked, response: Response, event: Event) -> None:
        """In a run, the cases judge the codes; in a capture, this does."""
        opcode = asked.frame.body[0] if asked.frame.body else 0
        deserved = list(objections(asked.frame))
        of_a_stream = response.opcode != opcode or (deserved and self._may_stream(opcode))
        if response.accepted and of_a_stream:
            return
        if response.status in deserved:
            self.ledger.held(need.CODE[Status(response.status)], event)
        elif deserved and response.accepted:
            # The logger's copy of the command may be the only one that was damaged.
            certain = asked.frame.sound and not self.context.evidence.lossy
            report = self.ledger.broke if certain else self.ledger.warn
            report(need.CODE[deserved[0]], m.code(deserved[0]), repr(event), event)
        elif response.status in _OWED and not deserved:
            # After the GUI has sent it, a board that asks again may simply have restarted.
            skipped = _OWED[Status(response.status)] not in self._ever_sent
            stops = asked.command and asked.command.mode == Mode.STOP
            if skipped and not stops and opcode not in m.WITHOUT_CHIPS:
                observed = f"{asked.name}, which drew {m.code(response.status)}"
                self.ledger.broke(need.IN_ORDER, "connect and configure first", observed, asked)
        elif response.accepted and not deserved:
            self._accepted(response, asked, event)

    def _accepted(self, response: Response, asked: Asked, event: Event) -> None:
        if response.data or response.opcode not in (Opcode.FAULTS, Opcode.MEASURE, Opcode.READ):
            self.ledger.held(need.ANSWERS[Opcode(response.opcode)], event)
        before = [each.opcode for each in self._recent][-3:-1]
        if before == [Opcode.CONNECT, Opcode.CONFIGURE]:
            self.ledger.held(need.IN_ORDER, asked)


class IntervalRule(Rule):
    """Follows the first chip of each stream. Any other command may rightly disturb a stream."""

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._configured: float | None = None
        self._command: Command | None = None
        self._offered: Command | None = None
        self._last: float | None = None
        self._continues = False
        self._intervals: dict[tuple[int, float], Intervals] = {}

    def observe(self, event: Event) -> None:
        if isinstance(event, Asked):
            self._command, self._last = _sound_command(event), None
            if self._command and self._command.opcode == Opcode.CONFIGURE:
                self._offered, self._configured = self._command, None
        elif (response := _sound_response(event)) and response.accepted:
            if response.opcode == Opcode.CONFIGURE and self._offered:
                self._configured = m.Configuration.of(self._offered.data).interval_ms / 1000
            elif response.data and (command := self._command) and command.streams:
                first_chip = command.mask & -command.mask
                if (response.opcode, response.mask) == (command.opcode, first_chip):
                    self._sample(command, event)
        elif not event.framing:
            self._last = None

    def _sample(self, command: Command, event: Event) -> None:
        asked = int.from_bytes(command.data) / 1000
        nominal = {Opcode.FAULTS: asked, Opcode.MEASURE: self._configured}.get(
            Opcode(command.opcode)
        )
        # No board can be held to an interval in which the line cannot carry a round, in hex.
        if not nominal or nominal < frames.line_time(
            3 * len(event.data) * command.mask.bit_count()
        ):
            return
        key = (command.opcode, nominal)
        if key not in self._intervals and len(self._intervals) < _MOST_INTERVALS:
            window = self.context.tolerances.period(nominal)
            self._intervals[key] = Intervals(event.name, nominal, window)
        if self._last is not None and key in self._intervals:
            self._intervals[key].add(event.time - self._last, event, continues=self._continues)
        self._continues, self._last = self._last is not None, event.time

    def finish(self, end: float) -> None:
        for (opcode, _), intervals in self._intervals.items():
            intervals.judge(need.INTERVAL[opcode], self.context)
