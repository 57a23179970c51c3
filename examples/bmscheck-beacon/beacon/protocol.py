"""A protocol: its requirements, decoder, rule, reference device and planted faults."""

from collections.abc import Callable, Mapping, Sequence
from typing import cast

from beacon.udp import Datagram, DatagramLink
from conformance import api

CATALOGUE = api.Catalogue("beacon")
ANSWERS = CATALOGUE.shall("battery", "answers", "1", "It answers each question within 2 s.")
IN_RANGE = CATALOGUE.shall("battery", "range", "2", "Its answer is a number from 0 to 100.")
FOLLOWS = CATALOGUE.shall("battery", "follows", "3", "Its answer falls when it is discharged.")

DISCHARGE = api.Control("discharge", "Draw at least 1 % from the battery.")


class Decoder(api.Decoder):
    def feed(self, record: api.Record) -> Sequence[api.Event]:
        data = cast(Datagram, record).data
        if data == b"SOC?":
            return [api.Event(record, "question", "host", "battery", data)]
        fields = {"soc": int(data) if data.isdigit() else data.decode("latin-1")}
        return [api.Event(record, "answer", "battery", "host", data, fields)]


class RangeRule(api.Rule):
    names = ("answer",)

    def observe(self, event: api.Event) -> None:
        self.ledger.judge(IN_RANGE, event.soc in range(101), "0 to 100", str(event.soc), event)


class Battery(api.Device):
    def __init__(self, setup: api.DeviceSetup) -> None:
        self.link = cast(DatagramLink, setup.links[api.MAIN_LINK])
        self.soc, self.step, self.answers_left = 90, 1, -1

    async def start(self) -> None:
        self.link.on_data = self._answer

    async def stop(self) -> None:
        self.link.on_data = lambda data: None

    def controls(self) -> Mapping[api.Control, Callable[[], None]]:
        return {DISCHARGE: lambda: setattr(self, "soc", self.soc - self.step)}

    def _answer(self, data: bytes) -> None:
        if data == b"SOC?" and self.answers_left:
            self.answers_left -= 1
            self.link.send(str(self.soc).encode())


async def ask(bench: api.Bench) -> api.Event:
    bench.step("Ask for the state of charge")
    bench.link(DatagramLink).send(b"SOC?")
    return await bench.expect("an answer", lambda event: event.name == "answer", within=2)


async def probe(bench: api.Bench) -> None:
    await ask(bench)


def faults() -> list[api.Fault]:
    return [
        api.Fault("answers-twice-only", ANSWERS, api.setting("answers_left", 2)),
        api.Fault("overfull", IN_RANGE, api.setting("soc", 150)),
        api.Fault("stuck", FOLLOWS, api.setting("step", 0)),
    ]


PROTOCOL = api.Protocol(
    id="beacon",
    title="Beacon",
    specification="The beacon example",
    requirements=CATALOGUE,
    decoder=lambda context: Decoder(),
    rules=lambda context: [RangeRule(context)],
    recognise=lambda records: sum(isinstance(each, Datagram) for each in records),
    cases="beacon.cases",
    roles=[
        api.Role(
            "battery",
            Battery,
            probe,
            {api.MAIN_LINK: api.LinkUse("udp")},
            controls=[DISCHARGE],
            faults=faults,
        )
    ],
)
