"""What must hold of every packet."""

from conformance.core.rules import Rule
from conformance.core.trace import Event, hex_bytes
from conformance.protocols.adi import chip, fault_table, frames
from conformance.protocols.adi import messages as m
from conformance.protocols.adi import requirements as need
from conformance.protocols.adi.events import Asked, Fragment, Packet, Told
from conformance.protocols.adi.frames import BOARD
from conformance.protocols.adi.messages import Opcode, Response, Status
from conformance.protocols.adi.objections import objections

_LOST_CHIP = b"\xff" * chip.GROUP_SIZE
_TRANSPORT = (Status.BAD_START, Status.BAD_MESSAGE_LENGTH, Status.BAD_CHECKSUM)


def _checksums(packet: Packet) -> tuple[str, str]:
    carried = int.from_bytes(packet.data[-2:])
    return f"checksum {frames.checksum(packet.data):04X}h", f"checksum {carried:04X}h"


class FrameRule(Rule):
    def observe(self, event: Event) -> None:
        if isinstance(event, Fragment):
            self._cut_short(event)
        elif not isinstance(event, Packet):
            return
        elif event.frame.checksum_error and self.context.evidence.lossy:
            own = need.CHECKSUM if event.sender == BOARD else need.WELL_FORMED[Status.BAD_CHECKSUM]
            why = f"line {event.line} has a damaged frame, but the capture has lost bytes"
            self.ledger.undecided(own, why, event)
        elif isinstance(event, Told):
            self._response(event)
        elif isinstance(event, Asked) and not event.by_tester:
            self._command(event)

    def _cut_short(self, event: Fragment) -> None:
        own = need.LENGTH if event.sender == BOARD else need.WELL_FORMED[Status.BAD_MESSAGE_LENGTH]
        observed = f"a frame of {event.declared} bytes, of which {event.arrived} arrived"
        if event.live:
            self.ledger.broke(own, "a whole frame", observed, event)
        else:
            place = f" (line {event.line})" if event.line else ""
            self.ledger.undecided(own, f"{observed}{place}. The logger may be at fault", event)

    def _command(self, packet: Asked) -> None:
        found = list(objections(packet.frame))
        # Past a damaged envelope, or an unknown layout, the other fields mean nothing.
        if found and found[0] in (*_TRANSPORT, Status.BAD_COMMAND_LENGTH, Status.UNKNOWN_OPCODE):
            judged = found[:1]
        else:
            judged = [each for each in need.WELL_FORMED if _applies(each, packet) or each in found]
        for status in judged:
            finding = (
                "",
                f"a command that deserves {m.code(status)}: {hex_bytes(packet.data[:40])}",
            )
            expected, observed = _checksums(packet) if status is Status.BAD_CHECKSUM else finding
            self.ledger.judge(
                need.WELL_FORMED[status], status not in found, expected, observed, packet
            )

    def _response(self, packet: Told) -> None:
        frame, judge = packet.frame, self.ledger.judge
        judge(need.BINARY, not frame.as_hex, "bytes", "a line of ASCII hex", packet)
        judge(need.START, frame.start == frames.START, "42 4D 53", hex_bytes(frame.start), packet)
        declared = f"ML {frame.length + frame.length_error}"
        judge(need.LENGTH, not frame.length_error, f"ML {frame.length}", declared, packet)
        # With bytes missing or added, the sum says nothing more.
        if not (frame.length_error and frame.checksum_error):
            judge(need.CHECKSUM, not frame.checksum_error, *_checksums(packet), packet)
        if not frame.sound:
            return
        judge(need.KIND, frame.kind == frames.RESPONSE, "MT 02h", f"MT {frame.kind:02X}h", packet)
        size, response = len(frame.body), packet.response
        declared = f"RL {size + frame.body_length_error}"
        holds = response is not None and not frame.body_length_error
        judge(need.BODY_LENGTH, holds, f"RL {max(size, 3)}", declared, packet)
        if response:
            size = len(response.data)
            declared = f"DL {size + response.data_length_error}"
            judge(need.DATA_LENGTH, not response.data_length_error, f"DL {size}", declared, packet)
            known = response.status in set(Status)
            judge(need.KNOWN_STATUS, known, "01h to 13h", m.code(response.status), packet)


def _applies(status: Status, packet: Asked) -> bool:
    """A command is evidence only for the fields that it has."""
    opcode = packet.frame.body[0]
    if status is Status.BAD_CHIP_TYPE:
        return opcode == Opcode.CONFIGURE
    if status is Status.BAD_PEC:
        return opcode in (Opcode.READ, Opcode.WRITE) and bool(
            packet.command and packet.command.data
        )
    on_chips = status in (Status.BAD_CHIP_COUNT, Status.BAD_CHIP_MASK)
    return not on_chips or opcode not in m.WITHOUT_CHIPS


class DataRule(Rule):
    def observe(self, event: Event) -> None:
        if not isinstance(event, Told) or not event.frame.sound:
            return
        response = event.response
        if response is None or not response.accepted or not response.data:
            return
        if response.opcode == Opcode.FAULTS and len(response.data) == fault_table.SIZE:
            stray = int.from_bytes(response.data, "little") & ~fault_table.DEFINED_BITS
            byte, bit = divmod(stray.bit_length() - 1, 8)
            self.ledger.judge(need.RESERVED_BITS, not stray, "0", f"byte {byte} bit {bit}", event)
        elif response.opcode == Opcode.MEASURE:
            self._blocks(response, event)
        elif response.opcode == Opcode.READ and len(response.data) % chip.GROUP_SIZE == 0:
            self._pecs(Opcode.READ, response.data, event)

    def _blocks(self, response: Response, event: Told) -> None:
        blocks = m.blocks(response.data)
        sizes = sorted((m.kind_of_block(tag), len(each)) for tag, each in blocks)
        holds = sizes == list(m.BLOCK_SIZES.items())
        observed = ", ".join(f"{tag:02X}h with {len(content)}" for tag, content in blocks[:5])
        expected = "tag 01h with 48 bytes, 02h with 32, and a third with 16"
        self.ledger.judge(need.BLOCKS, holds, expected, observed, event)
        if holds:
            self._pecs(Opcode.MEASURE, b"".join(content for _, content in blocks), event)

    def _pecs(self, opcode: Opcode, data: bytes, event: Told) -> None:
        for group in chip.groups(data):
            if chip.has_good_pec(group):
                self.ledger.held(need.PEC[opcode], event)
            elif group == _LOST_CHIP:
                observed = "all ones, which is what a chip that does not answer leaves"
                self.ledger.undecided(need.PEC[opcode], observed, event)
            else:
                expected = f"PEC {chip.pec(group[:-2]).hex().upper()}h"
                self.ledger.broke(need.PEC[opcode], expected, hex_bytes(group), event)
