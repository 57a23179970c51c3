"""The rules that watch every exchange, live or recorded."""

import re
from abc import abstractmethod
from dataclasses import dataclass
from datetime import timedelta

from conformance.core.http import HTTP_1_1
from conformance.core.http_secrets import was_masked
from conformance.core.requirements import Requirement
from conformance.core.rules import Rule, RuleContext
from conformance.core.timing import Tolerances, Window
from conformance.core.trace import Event
from conformance.protocols.swap.place_identifiers import BCSID, CPID
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import readings
from conformance.protocols.swap_oms import requirements as need
from conformance.protocols.swap_oms.bodies import Item, operation_name, quoted
from conformance.protocols.swap_oms.events import Answered, Asked, Spoken, operation_at
from conformance.protocols.swap_oms.session_ids import read_session_id, session_ids
from conformance.protocols.swap_oms.wire import FORBIDDEN, OK

CLOCK_SLACK = timedelta(seconds=1)
"""Short milliseconds can be read in two ways, so a device's times are only good to this."""
_NETWORK_JITTER = 0.4
_PLAIN_OK = re.compile(rb'\s*("?(200 )?OK"?|\{\s*\}|""|null)?\s*', re.IGNORECASE)
_STATUS_KEYS = {
    "statuscode": ("statusmessage", "reason"),
    "selfteststatuscode": ("selfteststatusmesg",),
    "chargingcompletioncode": ("chargingcompletionmessage",),
}
_SPANS = {
    ("selfteststarttime", "selftestendtime"): need.TIMES_IN_ORDER,
    ("chargingstarttime", "chargingendtime"): need.TIMES_IN_ORDER,
    ("starttime", "endtime"): need.TIMES_IN_ORDER,
    ("startdate", "enddate"): need.WINDOW_IN_ORDER,
}
_IDENTITY = {"make": "maker", "model": "model", "serialnumber": "serial", "swversion": "firmware"}


def claims_charger_id(serial: str) -> bool:
    return bool(re.fullmatch(r"BCS\d.*|CP\d+", serial))


def _is_charger_id(serial: str) -> bool:
    """A station's identifier, a charge point's, or one after the other."""
    station, point = (serial[:14], serial[14:]) if serial.startswith("BCS") else ("", serial)
    return (not station or BCSID.holds(station)) and (not point or CPID.holds(point))


class BodyRule(Rule):
    """Hands `judge` each body that can be held against its sender."""

    def observe(self, event: Event) -> None:
        if event.by_tester or not isinstance(event, Asked | Answered) or event.record.unread:
            return
        if isinstance(event, Asked):
            self.judge(event.operation.request, event)
        elif (body := event.operation.response) and self._is_an_answer(event):
            self.judge(body, event)

    def _is_an_answer(self, event: Answered) -> bool:
        """Live, the tester may be trying another spelling, and judges the outcome itself."""
        request = event.operation.request
        beyond_doubt = not self.context.live and event.is_ok and request.name == request.printed
        return event.asked.content.sound and (event.is_the_response or beyond_doubt)

    @abstractmethod
    def judge(self, body: op.Body, event: Spoken) -> None: ...


class FormatRule(BodyRule):
    def judge(self, body: op.Body, event: Spoken) -> None:
        flaws, message = event.content.flaws, need.MESSAGE[body]
        observed = f"{body} with {'; '.join(flaws[:4])}"
        self.ledger.judge(message, not flaws, f"{body.name} with every key", observed, event)
        if isinstance(event, Answered) and not event.is_ok and not event.values.get("statuscode"):
            self.ledger.warn(message, "HTTP 200 with a successful response", event.route, event)
        name = operation_name(event.document)
        if body.name != body.printed and name in body.names:
            option = "printed" if name == body.printed else "corrected"
            self.context.saw(readings.NAMES, option, message, event)
        for item in event.content.items:
            if requirement := need.TYPE.get((body.sender, item.type)):
                self._judge_value(requirement, item, event)
            if body.sender == op.CHARGER and item.type in (t.BIN, t.VIN) and item.value:
                self._judge_identifier(item, event)

    def _judge_value(self, requirement: Requirement, item: Item, event: Spoken) -> None:
        def observed() -> str:
            size = f" ({len(item.written)} characters)" if item.type.length and is_text else ""
            return f"{item.path} = {quoted(item.written)}{size} in {event.name}"

        is_text = isinstance(item.written, str)
        if item.value is None:
            self.ledger.broke(requirement, item.type.expected, observed(), event)
            return
        self.ledger.held(requirement, event)
        if item.type.kind in (t.Kind.INTEGER, t.Kind.FLOAT):
            self.context.saw(
                readings.TYPES, "strings" if is_text else "numbers", requirement, event
            )
            if is_text:
                self.ledger.warn(requirement, "a number without quotes", observed(), event)
        elif item.type.kind is t.Kind.TIME:
            # A device that drops leading zeros has three digits nine times out of ten.
            if len(item.written.partition(".")[2]) < 3:
                self.context.saw(readings.MILLISECONDS, "fewer-digits", requirement, event)
                self.ledger.warn(requirement, "three digits of milliseconds", observed(), event)
            else:
                self.ledger.readings_seen[readings.MILLISECONDS.id].add("three-digits")

    def _judge_identifier(self, item: Item, event: Spoken) -> None:
        for (data_type, check), requirement in need.IDENTIFIER.items():
            if data_type is item.type:
                holds, observed = check.holds(item.value), f"{item.path} = {quoted(item.value)}"
                self.ledger.judge(requirement, holds, check.expected, observed, event)
                if not holds:
                    return


class ContentRule(BodyRule):
    """What must agree within one message, or with the request that it answers."""

    def judge(self, body: op.Body, event: Spoken) -> None:
        self._judge_status(body, event)
        self._judge_spans(event)
        if body.sender == op.CHARGER:
            self._judge_lists(event)
            self._judge_session(event)
            self._judge_identity(event)
        elif isinstance(event, Answered) and "bin" in event.values:
            asked, named = event.asked.values["bin"], event.values["bin"]
            self.ledger.judge(need.ECHOES_BIN, asked == named, quoted(asked), quoted(named), event)

    def _judge_status(self, body: op.Body, event: Spoken) -> None:
        requirement = need.RESULT_RULE.get(event.operation, need.STATUS_RULE[body.sender])
        values = event.values
        for code, texts in _STATUS_KEYS.items():
            if not all(key in values for key in (code, *texts)):
                continue
            if values[code] == 0:
                holds, expected = all(values[key] == t.SUCCESS for key in texts), '"Success"'
            else:
                holds = all(values[key].strip().lower() not in ("", "success") for key in texts)
                expected = "the failure described"
            observed = ", ".join(f"{key} = {quoted(values[key])}" for key in (code, *texts))
            expected += f" in {' and '.join(texts)}"
            self.ledger.judge(requirement, holds, expected, observed, event)

    def _judge_spans(self, event: Spoken) -> None:
        for (first, last), requirement in _SPANS.items():
            start, end = event.values.get(first), event.values.get(last)
            if start and end:
                holds, observed = start - end < CLOCK_SLACK, f"{start} to {end}"
                self.ledger.judge(requirement, holds, f"{first} first", observed, event)

    def _judge_lists(self, event: Spoken) -> None:
        for name in {"connectorslist", "connstslist"} & event.values.keys():
            numbers = [each.get("connectorid") for each in event.values[name]]
            if None not in numbers:
                holds = bool(numbers) and sorted(numbers) == list(range(1, len(numbers) + 1))
                expected = f"connectors 1 to {len(numbers) or 'n'}"
                self.ledger.judge(need.CONNECTOR_NUMBERS, holds, expected, quoted(numbers), event)

    def _judge_session(self, event: Spoken) -> None:
        serial, connector = event.values.get("serialnumber"), event.values.get("connectorid")
        if serial is None or connector is None:
            return
        for identifier in session_ids(event.values):
            found = read_session_id(identifier, serial, connector)
            if not found and was_masked(identifier):
                why = "the session id is masked, as a header named like a credential repeats it"
                self.ledger.undecided(need.SESSION_FORM, why, event)
                continue
            expected = f"{serial}.YYYYMMddHHmmssSSS.{connector:03}"
            self.ledger.judge(need.SESSION_FORM, bool(found), expected, quoted(identifier), event)
            if found and connector < 100:
                self.context.saw(readings.SESSION_ID, found.form, need.SESSION_FORM, event)

    def _judge_identity(self, event: Spoken) -> None:
        prefix = "" if self.context.live else "charger "
        for key in _IDENTITY.keys() & event.values.keys():
            self.ledger.identity.setdefault(prefix + _IDENTITY[key], event.values[key])
        if claims_charger_id(serial := event.values.get("serialnumber", "")):
            holds, expected = _is_charger_id(serial), f"the form of {t.EXAMPLE_SERIAL}"
            self.ledger.judge(need.CHARGER_ID, holds, expected, quoted(serial), event)


class HttpRule(Rule):
    def observe(self, event: Event) -> None:
        if event.by_tester or not isinstance(event, Asked | Answered):
            return
        if isinstance(event, Answered) and not event.record.status:
            return
        self._judge_version(event)
        if event.operation not in op.OF_THE_CHARGER:
            return
        if isinstance(event, Asked):
            self._judge_url(event)
        elif event.asked.content.sound:
            self._judge_acceptance(event)

    def _judge_version(self, event: Asked | Answered) -> None:
        version, requirement = event.record.version, need.HTTP_VERSION[event.sender]
        if isinstance(event, Answered) and event.asked.record.version != HTTP_1_1:
            return
        if version in (HTTP_1_1, "HTTP/1.0"):
            self.ledger.judge(requirement, version == HTTP_1_1, HTTP_1_1, version, event)
        elif version:
            self.ledger.warn(requirement, HTTP_1_1, f"{version}, which both ends agreed on", event)

    def _judge_url(self, event: Asked) -> None:
        path, expected = event.record.path, f"/oms/{event.operation.request.name}/"
        under_oms = re.search(r"/oms/[^/]+/?$", path, re.IGNORECASE)
        if under_oms and operation_at(event.record) is event.operation:
            self.ledger.held(need.URL, event)
            option = "slash" if path.endswith("/") else "no-slash"
            self.context.saw(readings.URL, option, need.URL, event)
        elif self.context.live:
            self.ledger.broke(need.URL, expected, path, event)
        else:
            self.ledger.warn(need.URL, expected, f"{path}, which may have been configured", event)

    def _judge_acceptance(self, event: Answered) -> None:
        record, requirement = event.record, need.ACCEPTS[event.operation]
        if record.status == OK and not event.operation.response and not record.unread:
            holds, body = _PLAIN_OK.fullmatch(record.body), record.body.decode(errors="replace")
            self.ledger.judge(need.NO_RESPONSE, bool(holds), "no body", quoted(body), event)
        if self.context.live or record.status == FORBIDDEN:
            return
        if event.is_ok or record.status == 500:
            self.ledger.judge(requirement, record.status == OK, "HTTP 200", event.route, event)
        else:
            why = f"{event.route} may come from a gateway, a login or another reading of the URL"
            self.ledger.undecided(requirement, why, event)


def heartbeat_window(seconds: float, tolerances: Tolerances) -> Window:
    low, high = tolerances.period(seconds)
    return Window(min(low, seconds - _NETWORK_JITTER), max(high, seconds + _NETWORK_JITTER))


@dataclass
class _Grant:
    interval: int
    last_beat: float | None = None
    unit: str = ""


class HeartbeatRule(Rule):
    names = (str(op.BOOTED), f"{op.BOOTED}.response", str(op.HEARTBEAT), f"{op.HEARTBEAT}.response")

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._grants: dict[str | None, _Grant] = {}

    def observe(self, event: Event) -> None:
        assert isinstance(event, Asked | Answered)
        serial = (event if isinstance(event, Asked) else event.asked).values.get("serialnumber")
        if event.operation is op.BOOTED:
            self._grants.pop(serial, None)
            if serial is not None and "heartbeatinterval" in event.values:
                self._grants[serial] = _Grant(event.values["heartbeatinterval"])
        elif grant := self._grants.get(serial):
            if isinstance(event, Asked):
                self._on_beat(grant, event)
            elif not event.is_ok:
                # The next one may be a retry.
                grant.last_beat = None

    def _on_beat(self, grant: _Grant, event: Asked) -> None:
        last, grant.last_beat = grant.last_beat, event.time
        if last is None:
            return
        seconds, declared = event.time - last, self.context.readings.declared
        nearest = "minutes" if seconds > 8 * grant.interval else "seconds"
        grant.unit = grant.unit or declared.get(readings.HEARTBEAT_UNIT.id, nearest)
        nominal = grant.interval * (60 if grant.unit == "minutes" else 1)
        window = heartbeat_window(nominal, self.context.tolerances)
        if window.miss(seconds) <= 0:
            self.context.saw(readings.HEARTBEAT_UNIT, grant.unit, need.HEARTBEAT, event)
        what = f"the time between heartbeats after a grant of {grant.interval}"
        self.context.timed(need.HEARTBEAT, what, seconds, window, event)


def rules(context: RuleContext) -> list[Rule]:
    return [each(context) for each in (FormatRule, ContentRule, HttpRule, HeartbeatRule)]
