"""Encodes and recognises a table's messages under a profile's readings."""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from conformance.core.layout import ByteOrder
from conformance.core.readings import Readings
from conformance.j1939.table import Form, Message, Table


class Fit(NamedTuple):
    form: Form
    whole: bool
    """The length is one that the form allows."""
    padded: bool = False
    rivals: tuple[Form, ...] = ()
    """Forms with the same bytes, whose priority and period are as good as this one's."""
    doubt: str = ""
    """Why the trace cannot show that the sender may use this form."""


class Codec:
    def __init__(self, table: Table, readings: Readings) -> None:
        self.table = table
        self.readings = readings
        big = table.byte_order and readings.chosen(table.byte_order) == "big"
        self.order: ByteOrder = "big" if big else "little"
        self.pads = bool(table.padding and readings.chosen(table.padding) == "padded")
        self._forms = {message: self._acceptable_forms(message) for message in table.messages}
        self._fits: dict[tuple[Message, int], Fit] = {}
        self._by_pgn: dict[tuple[int, str], list[Message]] = defaultdict(list)
        for message, forms in self._forms.items():
            for pgn in {form.pgn or message.pgn for form in forms}:
                self._by_pgn[pgn, message.sender].append(message)

    def _acceptable_forms(self, message: Message) -> list[Form]:
        """The form that we send comes first."""
        chosen = next((each for each in message.forms if self._is_chosen(each)), None)
        forms = [chosen or message.default_form]
        for form in (message.default_form, *message.forms):
            if form is not forms[0] and form.reading and form.reading.detectable:
                forms.append(form)
        return forms

    def _is_chosen(self, form: Form) -> bool:
        return form.reading is not None and self.readings.chosen(form.reading) == form.option

    def form(self, message: Message) -> Form:
        return self._forms[message][0]

    def encode(self, message: Message, values: Mapping[str, Any]) -> bytes:
        """Values that only another form has are left out. No values at all make a terminator."""
        layout = self.form(message).layout
        if message.zero_ends and not values:
            return bytes(layout.shortest + bool(layout.tail)).ljust(8 * self.pads, b"\0")
        others = (message.default_form, *message.forms) if message.forms else ()
        foreign = {name for form in others for name in form.layout.fields} - layout.fields.keys()
        own = {name: value for name, value in values.items() if name not in foreign}
        data = layout.encode(own, self.order)
        return data.ljust(8, message.padding[:1]) if self.pads else data

    def identify(self, pgn: int, source: int, destination: int) -> Message | None:
        candidates = self._by_pgn.get((pgn, self.table.roles.get(source, "")))
        if not candidates:
            return None
        if len(candidates) == 1:
            return candidates[0]
        return next(
            (each for each in candidates if destination in each.destinations), candidates[0]
        )

    def fit(self, message: Message, data: bytes) -> Fit:
        if known := self._fits.get((message, len(data))):
            return known
        forms = self._forms[message]
        fit = self._fit_among(forms, message, data)
        by_length_alone = fit.whole and not fit.padded and not message.zero_ends
        if by_length_alone and not any(form.when for form in forms):
            self._fits[message, len(data)] = fit
        return fit

    def _fit_among(self, forms: list[Form], message: Message, data: bytes) -> Fit:
        if len(forms) > 1:
            telling = [form for form in forms if form.when and form.when(data)]
            forms = telling + [form for form in forms if not form.when]
        for form in forms:
            if form.layout.fits(len(data)):
                return Fit(form, True)
        if self.table.padding and len(data) == 8:
            for form in sorted(forms, key=lambda each: each.layout.longest):
                rest = data[form.layout.longest :]
                if rest and rest[0] in message.padding and rest.count(rest[0]) == len(rest):
                    return Fit(form, True, True)
        return Fit(self.form(message), message.is_terminator(data))


def codec_for(table: Table, readings: Readings) -> Codec:
    """Shared, since every node and every case needs one."""
    return _shared_codec(table, tuple(sorted(readings.declared.items())))


@lru_cache(maxsize=64)
def _shared_codec(table: Table, declared: tuple[tuple[str, str], ...]) -> Codec:
    return Codec(table, Readings(dict(declared)))
