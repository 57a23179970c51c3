"""No output holds a password, nor any recognisable part of one."""

from itertools import pairwise

import pytest
from helpers import bmscheck, results, with_verdict
from hypothesis import given, settings
from hypothesis import strategies as st
from serial_frames import JK_READ_ALL, PASSWORD, jk, jk_reply, verdicts, written
from typer.testing import CliRunner

from conformance.cli.main import app
from conformance.core.errors import UserError
from conformance.core.profile_loader import load_profile
from conformance.core.serial import Chunk
from conformance.protocols.jk import frames
from conformance.protocols.jk.events import JkDecoder
from conformance.protocols.jk.masking import PasswordMask

PADDED = PASSWORD.hex() + "0000"
CARRIERS = [
    jk_reply(),
    jk(3, f"B2 {PADDED}", 0, 1),
    jk(2, f"B2 {PADDED}"),
    jk(5, f"B2 {PADDED}"),
    jk(5, PADDED),
    jk(5, PASSWORD.hex()),
    jk_reply("9A 1E"),
    jk_reply(f"B2 {PASSWORD.hex()}"),
]


def parts(size):
    return [PASSWORD[at : at + size] for at in range(len(PASSWORD) - size + 1)]


def assert_no_password(content, where):
    for part in parts(4):
        spellings = [part.decode(), part.hex(), part.hex(" "), part.hex(":"), str(list(part))[1:-1]]
        assert not [each for each in spellings if each.lower().encode() in content.lower()], where


def assert_none_in(folder, output):
    files = [each for each in folder.rglob("*") if each.is_file()]
    assert len(files) > 1
    for file in files:
        assert_no_password(file.read_bytes(), file)
    assert_no_password(output.encode(), "the terminal")


def shown(stream, breaks=()):
    """With the line falling silent at each break."""
    decoder, events, edges = JkDecoder(), [], [0, *sorted(breaks), len(stream)]
    for start, end in pairwise(edges):
        events += [*decoder.feed(Chunk(stream[start:end])), *decoder.finish()]
    return b"".join(each.data + str(each.fields).encode() for each in events)


@pytest.mark.parametrize("carrier", CARRIERS, ids=range(len(CARRIERS)))
def test_every_single_cut_loss_and_flipped_bit(carrier):
    near = range(max(0, carrier.index(PASSWORD) - 12), carrier.index(PASSWORD) + 16)
    for at in {*range(14), *near} & set(range(len(carrier))):
        head, byte, tail = carrier[:at], carrier[at], carrier[at + 1 :]
        damaged = [head, carrier[at:], head + tail, head + b"\xff" + carrier[at:]]
        damaged += [head + bytes([byte ^ 1 << bit]) + tail for bit in range(8)]
        for output in (shown(carrier, [at]), *(shown(each + JK_READ_ALL) for each in damaged)):
            assert not [part for part in parts(3) if part in output], at


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_any_damage(data):
    stream = b"".join(data.draw(st.lists(st.sampled_from(CARRIERS), min_size=1, max_size=2)))
    for _ in range(data.draw(st.integers(0, 3))):
        at, lost = data.draw(st.integers(0, len(stream))), data.draw(st.integers(0, 40))
        stream = stream[:at] + data.draw(st.binary(max_size=3)) + stream[at + lost :]
    output = shown(stream, data.draw(st.lists(st.integers(0, len(stream)), max_size=3)))
    assert not [part for part in parts(3) if part in output]


@pytest.mark.parametrize("error", [0, 1, 0x100])
def test_only_the_password_goes_and_the_checksum_tells_nothing(error):
    def masked(password):
        reply = jk_reply(f"B2 {password.ljust(10, bytes(1)).hex()}")
        return PasswordMask()(reply[:-2] + (int.from_bytes(reply[-2:]) + error).to_bytes(2))

    assert masked(PASSWORD) == masked(b"1")
    assert masked(PASSWORD)[:-2] == jk_reply("B2" + "2A" * 10)[:-2]
    assert frames.parse(masked(PASSWORD)).checksum_error == error


def profile(folder, password):
    head = 'protocol = "jk"\nrole = "bms"\n[adapter]\ntype = "builtin"\n'
    return written(folder, f"{head}[declare]\npassword = {password}\n", "bms.toml")


@pytest.mark.parametrize(
    ("fault", "failed"),
    [
        (None, set()),
        ("write-reply-with-value", {"bms.write.reply"}),
        ("replies-cut-short", {"bms.frame.length"}),
    ],
)
def test_the_files_of_a_run_whose_trace_opens_again(fault, failed, tmp_path):
    options = ["-k", "B2h or password or frames or damaged", *(["--fault", fault] * bool(fault))]
    out = tmp_path / "out"
    done = bmscheck("run", profile(tmp_path, f'"{PASSWORD.decode()}"'), "--out", out, *options)
    assert with_verdict(results(out), "fail") == failed
    assert fault or "bms.register.B2h.write" in with_verdict(results(out), "pass")
    assert_none_in(out, done.stdout + done.stderr)
    again = verdicts(next(out.rglob("serial.log")), "jk")
    assert {key for key, verdict in again.items() if verdict != "pass"} == failed
    assert again and all(key.startswith("bms.") for key in again)


def test_the_files_of_a_check_and_the_output_of_decode(tmp_path):
    stream = b"".join(each + each[:-8] + JK_READ_ALL + each[-20:] for each in CARRIERS)
    path, out = str(written(tmp_path, stream.hex(" "))), tmp_path / "out"
    outputs = [
        CliRunner().invoke(app, arguments).output
        for arguments in (
            ["check", path, "--out", str(out)],
            ["decode", path, "--all", "--json"],
            ["decode", path, "--all"],
            ["decode", path, "--all", "--protocol", "adi"],
        )
    ]
    assert all(outputs)
    assert "password=(masked)" in outputs[2]
    assert_none_in(out, "".join(outputs))


@pytest.mark.parametrize("value", [f'"{PASSWORD.decode() * 2}"', f'["{PASSWORD.decode()}"]'])
def test_an_error_about_the_declared_password(value, tmp_path):
    with pytest.raises(UserError, match="at most 10") as error:
        load_profile(str(profile(tmp_path, value)))
    assert_no_password(str(error.value).encode(), "the error")
