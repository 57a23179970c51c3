"""Follows the edition that each side announces, and reads its messages in that edition's form."""

from collections.abc import Hashable, Mapping
from typing import Any

from conformance.core.readings import Readings
from conformance.core.rules import RuleContext
from conformance.j1939.codec import Codec, Fit
from conformance.j1939.decoder import J1939Decoder
from conformance.j1939.table import Form, Message
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.readings import CCS_LENGTH, EDITION

_V1_0_BYTES = bytes.fromhex("00 01 00")
_MOST_REMEMBERED = 4096
_ANNOUNCING = frozenset({m.CHM, m.BHM, m.CRM, m.BRM})
_UNKNOWN = (
    "the capture lacks the handshake that shows the sender's edition: "
    "give a --profile with readings.edition"
)
_FALLS_BACK = "the standard does not say whether V1.1 may use the 2011 form towards a V1.0 peer"
_OUTGROWS = "the sender announces V1.0 but uses the form of V1.1"
_AS_IN_2023 = "that is correct in the 2023 edition: give a --profile with readings.edition"


class EditionCodec(Codec):
    """Not to be shared: it remembers the versions that it has seen announced."""

    def __init__(self, readings: Readings, *, live: bool) -> None:
        super().__init__(m.TABLE, readings)
        self._edition = readings.chosen(EDITION)
        self._may_be_2023 = not (live or readings.is_declared(EDITION))
        self._unannounced: str | None = None
        if readings.is_declared(EDITION):
            self._unannounced = m.V1_0 if self._edition == "2011" else m.V1_1
        self._versions: dict[str, str | None] = dict.fromkeys(m.PEER_OF, self._unannounced)
        self._charger: bytes | None = None
        """The rest of its CRM, which tells the next charger from a reconnection of this one."""
        self._by_content: dict[tuple[Message, bytes], Fit] = {}
        self._encoded: dict[Hashable, bytes] = {}

    def encode(self, message: Message, values: Mapping[str, Any]) -> bytes:
        if message.layout.tail:
            return super().encode(message, values)
        key = (message, *values.items())
        if key not in self._encoded:
            if len(self._encoded) >= _MOST_REMEMBERED:
                self._encoded.clear()
            self._encoded[key] = super().encode(message, values)
        return self._encoded[key]

    def fit(self, message: Message, data: bytes) -> Fit:
        if message in _ANNOUNCING:
            self._note(message, data)
        fit = self._fits.get((message, len(data))) or self._by_content.get((message, data))
        return fit or self._new_fit(message, data)

    def _note(self, message: Message, data: bytes) -> None:
        if message is m.CHM:
            self._charger = None
            self._learn(m.CHARGER, m.V1_1)
        elif message is m.CRM:
            if self._charger not in (None, data[1:]):
                self._learn(m.CHARGER, self._unannounced)
            self._charger = data[1:]
        else:
            is_old = message is m.BRM and data.startswith(_V1_0_BYTES)
            self._learn(m.BMS, m.V1_0 if is_old else m.V1_1)

    def _learn(self, role: str, version: str | None) -> None:
        if self._versions[role] != version:
            self._versions[role] = version
            self._fits.clear()
            self._by_content.clear()

    def _new_fit(self, message: Message, data: bytes) -> Fit:
        candidates = self._candidates(message)
        fitting = [each for each in candidates if each.form.layout.fits(len(data))]
        if len(fitting) < 2:
            fit = fitting[0] if fitting else Fit(candidates[0].form, False)
            self._fits[message, len(data)] = fit
            return fit
        if message.layout.tail:
            # Only priority and period tell these forms apart, and the rules see those.
            first, other = fitting[:2]
            fit = first._replace(rivals=(other.form,), doubt=other.doubt * (not first.doubt))
            self._fits[message, len(data)] = fit
            return fit
        if len(self._by_content) >= _MOST_REMEMBERED:
            self._by_content.clear()
        fit = next((each for each in fitting if _is_clean(each.form, data)), fitting[0])
        self._by_content[message, data] = fit
        return fit

    def _candidates(self, message: Message) -> list[Fit]:
        """The forms that the sender may use, the likeliest first."""
        own, peers = self._versions[message.sender], self._versions[m.PEER_OF[message.sender]]
        current = self._forms_of_v1_1(message)
        old = _form_in("2011", message)
        if old is None:
            return current
        if own == m.V1_0:
            outgrown = _OUTGROWS if message is m.BRM else ""
            return [Fit(old, True), *(each._replace(doubt=outgrown) for each in current)]
        if own is None and peers == m.V1_0 and message.sender == m.CHARGER:
            return [Fit(old, True), *current]
        if own is None:
            return [*current, Fit(old, True, doubt=_UNKNOWN)]
        faces_an_old_peer = peers == m.V1_0 or (peers is None and message is m.BST)
        if faces_an_old_peer and message is not m.BRM:
            return [*current, Fit(old, True, doubt=_FALLS_BACK)]
        return current

    def _forms_of_v1_1(self, message: Message) -> list[Fit]:
        newest = _form_in("2023", message)
        if self._edition == "2023":
            return [Fit(newest or message.default_form, True)]
        fits = [Fit(message.default_form, True)]
        fits += [Fit(form, True) for form in message.forms if form.reading is CCS_LENGTH]
        if newest and self._may_be_2023:
            fits.append(Fit(newest, True, doubt=_AS_IN_2023))
        return fits


def _form_in(edition: str, message: Message) -> Form | None:
    return next((f for f in message.forms if (f.reading, f.option) == (EDITION, edition)), None)


def _is_clean(form: Form, data: bytes) -> bool:
    layout = form.layout
    if form.filled and layout.unused_mask & ~int.from_bytes(data, "little"):
        return False
    return all(
        value is None or check.holds(value)
        for field, value in layout.values(data)
        for check in field.checks
    )


class EditionDecoder(J1939Decoder):
    def __init__(self, context: RuleContext) -> None:
        super().__init__(m.TABLE, context.readings)
        self._codec = EditionCodec(context.readings, live=context.live)
