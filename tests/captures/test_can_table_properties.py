"""Any table is read back exactly, and no damage ends in anything but a clear error."""

from captured import Sent, read, write
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from conformance.core.errors import UserError
from conformance.core.timing import Clock

seeded = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)

# For each column: its headings, and the ways to write its cell.
COLUMNS = {
    "counter": (["No", "序号", "Index"], [lambda n, f: f"{n + 1}"]),
    "time": (
        ["Time", "时间", "Timestamp", "系统时间"],
        [
            lambda n, f: f"{f.time:.3f}",
            lambda n, f: f"{f.time + 1.7e9:.6f}",
            lambda n, f: f"{f.ticks(1e-3, 70_000)}",
            lambda n, f: f"{f.ticks(1e-6, 123_456_789)}",
            lambda n, f: f"0x{f.ticks(1e-4, 0xABC):08X}",
            lambda n, f: f.clock(86_399),
            lambda n, f: f"2024-05-06 {f.clock()}",
        ],
    ),
    "channel": (["Channel", "CAN通道"], [lambda n, f: "can0"]),
    "direction": (["Dir", "传输方向"], [lambda n, f: "Rx", lambda n, f: "接收"]),
    "id": (
        ["ID", "帧ID", "CAN_ID", "Identifier", "ID(hex)"],
        [
            lambda n, f: f"{f.identifier:X}",
            lambda n, f: f"0x{f.identifier:08x}",
            lambda n, f: f"{f.identifier:03X}h",
        ],
    ),
    "length": (["DLC", "长度", "Len"], [lambda n, f: f"{len(f.data)}"]),
    "data": (
        ["Data", "数据", "Payload"],
        [
            lambda n, f: f.spaced,
            lambda n, f: f.packed,
            lambda n, f: f"x| {f.spaced.lower()}",
            lambda n, f: " ".join(f"0x{byte:02X}" for byte in f.data),
            lambda n, f: f.data.hex("-"),
        ],
    ),
}


@st.composite
def traffic(draw):
    random = draw(st.randoms(use_true_random=True))
    pool = draw(st.sampled_from([range(0x80, 0x700, 16), range(0x800000, 0x1FFFFF00, 16)]))
    identifiers = [each + 0xA for each in random.sample(pool, 4)]
    messages = list(zip(identifiers, [8, *random.choices(range(1, 9), k=3)], strict=True))
    return [
        Sent((turn * 100 + place * 7) / 1000, identifier, random.randbytes(length))
        for turn in range(draw(st.integers(5, 14)))
        for place, (identifier, length) in enumerate(messages)
    ]


@st.composite
def tables(draw):
    frames = draw(traffic())
    names = [name for name in COLUMNS if name in ("id", "data") or draw(st.booleans())]
    separator = draw(st.sampled_from([",", ";", "\t", ", ", "   "]))
    titled = draw(st.booleans())
    if titled and separator != "   ":
        names = draw(st.permutations(names))
    writers = [draw(st.sampled_from(COLUMNS[name][1])) for name in names]
    rows = [[write(n, frame) for write in writers] for n, frame in enumerate(frames)]
    if titled:
        rows.insert(0, [draw(st.sampled_from(COLUMNS[name][0])) for name in names])
    quote = '"' if separator != "   " and draw(st.booleans()) else ""
    text = [separator.join(f"{quote}{cell}{quote}" for cell in row) for row in rows]
    above = draw(st.sampled_from([[], [""], ["Bench log", ""]]))
    return frames, above + text, "time" in names


@settings(seeded, max_examples=150)
@given(tables(), st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "gbk"]))
def test_table_is_read_back_exactly(tmp_path, table, encoding):
    frames, text, timed = table
    found = read(write(tmp_path, text, encoding=encoding))
    assert found.sent == (frames if timed else [each._replace(time=0) for each in frames])
    assert found.evidence.clock is (Clock.HOST if timed else Clock.NONE)
    assert found.frames[-1].line == len(text)
    assert not found.evidence.lossy


@settings(seeded, max_examples=80)
@given(tables(), st.lists(st.tuples(st.integers(0, 4000), st.binary(max_size=4)), max_size=4))
def test_damage_changes_only_the_rows_that_it_touches(tmp_path, table, damage):
    frames, text, _ = table
    path = write(tmp_path, text)
    content = path.read_bytes()
    for place, junk in damage:
        place %= len(content)
        content = content[:place] + junk + content[place + 1 :]
    path.write_bytes(content)
    try:
        found = read(path)
    except UserError as error:
        assert str(path) in str(error)
        return
    right = {each[1:] for each in frames}
    assert sum(each not in right for each in found.untimed) <= len(damage)
    assert len(found.frames) >= len(frames) - 2 * len(damage)
