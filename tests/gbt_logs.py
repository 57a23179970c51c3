"""Captures written frame by frame from the standard, with no help from the roles."""

from conformance.runner.check import check_capture

BRM = "010100" + "03F005400E" + "FF" * 41
BCP = "A401DC052A02A510730803C60E"
BCS = "A00FC20B8B314D2800"
CHM, BHM, CML = "1826F456#010100", "182756F4#4C1D", "1808F456#4C1DD007DC05A00F"
BCL, CCS, BSM = "181056F4#6810B80B02", "1812F456#A50FAE0B0000FD", "181356F4#105A02500300D0"
BSD, CSD = "181C56F4#4D4D01A401355A", "181DF456#0000010001000000"


def crm(value):
    return f"1801F456#{value}01000000FFFFFF"


def transfer(pf, data):
    size, packets = len(data) // 2, -(-len(data) // 14)
    head, pgn = f"{size & 0xFF:02X}{size >> 8:02X}{packets:02X}FF", f"00{pf}00"
    frames = [f"1CEC56F4#10{head}{pgn}", f"1CECF456#11{packets:02X}01FFFF{pgn}"]
    frames += [f"1CEB56F4#{n + 1:02X}{data[n * 14 : n * 14 + 14]:F<14}" for n in range(packets)]
    return [*frames, f"1CECF456#13{head}{pgn}"]


def every(period, since, until, *frames):
    steps = range(int((until - since) / period - 1e-9) + 1)
    return [
        (since + step * period + index * 0.001007, frame)
        for step in steps
        for index, frame in enumerate(frames)
    ]


def greeting():
    return every(0.25, 0, 2, CHM) + every(0.25, 0.02, 2, BHM)


def approach(at=2.0, brm=BRM, cml=CML):
    """From CRM to CRO AAh, in 3 s."""
    return [
        *every(0.25, at, at + 0.7, crm("00")),
        *every(0.25, at + 0.02, at + 0.7, *transfer("02", brm)),
        *every(0.25, at + 0.75, at + 0.9, crm("AA")),
        *every(0.5, at + 0.77, at + 0.9, *transfer("06", BCP)),
        *every(0.25, at + 0.9, at + 1.9, cml),
        *every(0.25, at + 0.92, at + 1.9, "100956F4#00"),
        *every(0.25, at + 1.92, at + 2.95, "100956F4#AA"),
        *every(0.25, at + 1.95, at + 2.9, "100AF456#00"),
        (at + 2.95, "100AF456#AA"),
    ]


def demand(since, until, bsm=BSM):
    return [
        *every(0.05, since, until, BCL),
        *every(0.25, since + 0.01, until, *transfer("11", BCS)),
        *every(0.25, since + 0.04, until, bsm),
    ]


def charging(since=5.0, until=12.0, ccs=CCS, bsm=BSM):
    return demand(since, until, bsm) + every(0.05, since + 0.03, until, ccs)


def ending(at=12.0):
    return [
        *every(0.01, at, at + 0.06, "101956F4#010000F0"),
        *every(0.01, at + 0.055, at + 0.2, "101AF456#4000F0F0"),
        *every(0.25, at + 0.2, at + 2, BSD),
        *every(0.25, at + 0.21, at + 2, CSD),
    ]


def whole_charge():
    return sorted(greeting() + approach() + charging() + ending())


def without(lines, start, since=0.0, until=1e9):
    return [(at, e) for at, e in lines if not (e.startswith(start) and since <= at < until)]


def later(lines, seconds):
    return [(at + seconds, frame) for at, frame in lines]


class Judged:
    def __init__(self, record):
        self.record = record
        self.story = "\n".join(record.summary)
        self.verdicts = {e.id.partition(".")[2]: str(e.verdict) for e in record.requirements}
        self.messages = {e.id.partition(".")[2]: e.message for e in record.requirements}
        self.failed = self.having("fail")

    def having(self, verdict):
        return {name for name, each in self.verdicts.items() if each == verdict}


def judge(folder, lines, clock=lambda time: time, profile=None):
    path = folder / "charge.log"
    ordered = sorted(lines, key=lambda line: line[0])
    path.write_text("".join(f"({1.7e9 + clock(at):.6f}) can0 {frame}\n" for at, frame in ordered))
    return Judged(check_capture(path, "gbt27930", profile))
