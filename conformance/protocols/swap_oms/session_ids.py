"""Writes and reads the id of a charging session, in each form that the draft describes."""

import re
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms.bodies import Values


class SessionId(NamedTuple):
    form: str
    started: datetime


def session_ids(values: Values) -> list[str]:
    return [values[key] for key in ("sessionid", t.SESSION.name) if key in values]


def write_session_id(form: str, serial: str, started: datetime, connector: int) -> str:
    stamp = t.session_stamp(started)
    return {
        "padded": f"{serial}.{stamp}.{connector:03}",
        "unpadded": f"{serial}.{stamp}.{connector}",
        "connector-first": f"{serial}.{connector:03}.{stamp}.{connector:03}",
        "no-connector": f"{serial}.{stamp}",
    }[form]


def read_session_id(identifier: str, serial: str, connector: int) -> SessionId | None:
    either, stamp = f"(?:{connector:03}|{connector})", "([0-9]{14})([0-9]{1,3})"
    for form, pattern in {
        "padded": rf"{stamp}\.{connector:03}",
        "unpadded": rf"{stamp}\.{connector}",
        "connector-first": rf"{either}\.{stamp}(?:\.{either})?",
        "no-connector": stamp,
    }.items():
        if found := re.fullmatch(rf"{re.escape(serial)}\.{pattern}", identifier):
            with suppress(ValueError):
                return SessionId(form, datetime.fromisoformat(f"{found[1][:8]}T{found[1][8:]}"))
    return None
