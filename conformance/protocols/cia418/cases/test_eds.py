"""The EDS that the profile names: judged as a file, and compared with the device."""

from conformance.captures.eds import decode_text, parse_sections
from conformance.core.cases import observes, verifies
from conformance.core.errors import BenchError, Inconclusive, NotApplicable
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import requirements as need
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.claims import shifted
from conformance.protocols.cia418.data_sheet import DataSheet, SheetEntry
from conformance.protocols.cia418.eds_judge import JUDGED, judge_sheet, listing
from conformance.protocols.cia418.entries import Kind
from conformance.protocols.cia418.master import Master
from conformance.protocols.cia418.sdo_client import Aborted
from conformance.protocols.cia418.wire import Address

_IDENTIFYING = {each.address for each in (o.DEVICE_TYPE, *o.IDENTITY.entries[:4])}
# A text has more or fewer words from one unit to the next.
_FURTHER_WORDS = {e.address for text in o.MOST_CHARACTERS for e in text.entries if e.optional}
_ERROR_HISTORY = 0x1003
_FIRST_OBJECT = 0x1000


async def _sheet(master: Master) -> DataSheet:
    survey, path = master.survey, master.declared.eds
    if path:
        try:
            content = path.read_bytes()
        except OSError as error:
            raise BenchError(f"cannot read {path}: {error.strerror}") from None
    elif master.declared.eds_in_device:
        if survey.stored_eds is None:
            with master.bench.preparing():
                survey.stored_eds = (await master.sdo.read(o.STORED_EDS)).data
        content = survey.stored_eds
    else:
        raise NotApplicable("the profile names no EDS: set declare.eds to have one judged")
    sections = parse_sections(decode_text(content)[0])
    if not sections:
        raise Inconclusive(f"{path or '1021h'} holds no EDS as plain text")
    return DataSheet(sections)


@observes(need.EDS_PROFILE, JUDGED)
async def test_file_fits_the_profile(master: Master) -> None:
    """The EDS fits the profile."""
    judge_sheet(await _sheet(master), master.bench.ledger)


async def _difference(master: Master, address: Address, stated: SheetEntry, kind: Kind) -> str:
    try:
        found = await master.look_up(address)
    except (Aborted, Inconclusive):
        # The profile's own entries must be readable, and other cases judge that.
        if address in o.ENTRIES:
            raise Inconclusive(f"{address} cannot be read") from None
        return ""
    if found is None:
        return "" if address in _FURTHER_WORDS else "does not exist in the device"
    if found.sized and len(found.data) != kind.size:
        return f"is {kind.name} in the file, but has {len(found.data)} bytes"
    fixed = stated.access == "const" or address in _IDENTIFYING
    if not fixed or kind is Kind.REAL32 or not stated.value or not stated.value.constant:
        return ""
    wanted = kind.pack(stated.value.at(master.node))
    held = found.data[: kind.size]
    if held == wanted:
        return ""
    return f"is {wire.number(wanted):X}h in the file, but {wire.number(held):X}h in the device"


@verifies(need.EDS_MATCHES)
async def test_file_describes_the_device(master: Master) -> None:
    """The EDS has the device's entries, with their sizes and constants."""
    sheet, differences = await _sheet(master), []
    for index, described in sorted(sheet.objects.items()):
        for sub, stated in sorted(described.entries.items()):
            address = Address(index, sub)
            unreadable = stated.access == "wo" or (index == _ERROR_HISTORY and sub > 0)
            if index < _FIRST_OBJECT or unreadable or not (stated.kind and stated.kind.size):
                continue
            if difference := await _difference(master, address, stated, stated.kind):
                differences.append(f"{address} {difference} (line {stated.section.line})")
    for entry in o.ENTRIES.values():
        address = shifted(entry.address, master.claims.offset)
        unlisted = sheet.entry(address) is None and entry.address not in _FURTHER_WORDS
        if unlisted and await master.exists(address):
            differences.append(f"{address} is in the device, but not in the file")
    master.bench.check(not differences, "the file and the device to agree", listing(differences))
