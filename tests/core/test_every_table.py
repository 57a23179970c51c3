"""What holds for the message table of every protocol that has one."""

from importlib import import_module

import cantools
import pytest
from helpers import bmscheck
from hypothesis import given, settings
from hypothesis import strategies as st

from conformance.core import registry
from conformance.core.can import Frame
from conformance.core.fields import Number
from conformance.core.rules import RuleContext, RuleSet
from conformance.core.timing import Clock, Evidence
from conformance.j1939.identifier import Identifier

TABLES = {
    name: import_module(f"conformance.protocols.{name.replace('-', '_')}.messages").TABLE
    for name in ("gbt27930", "swap-charging", "swap-driving")
}


@pytest.mark.parametrize("name", TABLES)
def test_cantools_reads_the_same_values_from_the_dbc(name, tmp_path):
    assert bmscheck("export", name, "--dbc", tmp_path / "t.dbc").returncode == 0
    database = cantools.database.load_file(tmp_path / "t.dbc")
    assert len(database.messages) == len(TABLES[name].messages)
    for message in TABLES[name].messages:
        theirs = database.get_message_by_name(message.code)
        data = bytes((37 * index + 11) % 251 for index in range(theirs.length))
        values, ours = theirs.decode(data, decode_choices=False), message.layout.decode(data)
        assert Identifier.parse(theirs.frame_id).pgn == message.pgn
        for field in message.layout.starts:
            if isinstance(field, Number) and ours[field.name] is not None:
                assert values[field.name] == pytest.approx(ours[field.name]), (message, field)


@pytest.mark.parametrize("name", TABLES)
@settings(max_examples=60)
@given(data=st.data())
def test_no_frames_crash_the_decoder_or_the_rules(name, data):
    table, protocol = TABLES[name], registry.protocol(name)
    identifiers = [
        Identifier(each.priority, pgn, min(each.destinations), min(each.sources)).bits
        for each in table.messages
        for pgn in (each.pgn, 0xEC00, 0xEB00)
    ]
    starts = st.sampled_from([b"", b"\x10", b"\x11", b"\x13", b"\x20", b"\xff", b"\x01", b"\xaa"])
    payloads = st.builds(lambda start, rest: (start + rest)[:8], starts, st.binary(max_size=8))
    frames = data.draw(st.lists(st.tuples(st.sampled_from(identifiers), payloads), max_size=60))
    context = RuleContext(Evidence(Clock.HOST))
    decoder, rules = protocol.decoder(context), RuleSet(protocol.rules(context), context)
    seen = 0
    for number, (identifier, payload) in enumerate(frames):
        for event in decoder.feed(Frame(identifier, payload, time=number / 50)):
            rules.observe(event)
            seen += isinstance(event.shown_fields(), dict)
    rules.finish(len(frames) / 50)
    assert seen >= len(frames)
