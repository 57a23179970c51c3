"""Every requirement of swap-ble. A mapping is keyed by the row that it is about."""

from dataclasses import dataclass

from conformance.core.fields import Check, Field
from conformance.core.requirements import Catalogue
from conformance.protocols.swap.place_identifiers import SOID, place_requirements
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble.characteristics import BATTERY, HANDHELD

CATALOGUE = Catalogue("swap-ble")
_shall, _should, _untestable = CATALOGUE.shall, CATALOGUE.should, CATALOGUE.untestable


@dataclass(frozen=True)
class FieldCheck:
    row: c.Row
    field: Field
    check: Check

    def __str__(self) -> str:
        parts = dict.fromkeys([self.row.name, self.field.name, self.check.name])
        return ".".join(parts)


# The battery's service
SERVICE = _shall(BATTERY, "service", "6.2.3", "It offers the EV-Battery service under its UUID.")
PRESENT = {
    row: _shall(
        BATTERY, f"{row}.present", "6.2.4", f"The service holds {row.title}, as {row.uuid}."
    )
    for row in c.ROWS
    if not row.optional
}
PROPERTIES = {
    row: _shall(
        BATTERY,
        f"{row}.properties",
        "6.2.4",
        f"Of read, write, notify and indicate, {row.title} has only {row.properties}.",
    )
    for row in c.ROWS
}
READABLE = {
    row: _shall(BATTERY, f"{row}.read", "6.2.4", f"It answers a read of {row.title}.")
    for row in c.READ_ONLY
}
READ_ONLY = {
    row: _shall(BATTERY, f"{row}.read-only", "6.2.4", f"It refuses a write to {row.title}.")
    for row in c.READ_ONLY
}
WRITE_ONLY = _shall(
    BATTERY, "association.write-only", "6.2.4", "It refuses a read of the association."
)
LENGTH = {
    row: _shall(
        BATTERY,
        f"{row}.length",
        "6.2.4",
        f"The value of {row.title} has {row.size} byte{'s' * (row.size > 1)}.",
    )
    for row in c.FORMATTED
}
FIELD_CHECKS = {
    each: CATALOGUE.add(
        each.check.level,
        BATTERY,
        str(each),
        each.check.clause or "6.2.4",
        f"The {c.spelt(each.field.name)} in {each.row.title} is {each.check.expected}.",
    )
    for each in (
        FieldCheck(row, field, check)
        for row in c.FORMATTED
        if row.layout
        for field in row.layout.all_fields()
        for check in field.checks
    )
}
LITTLE_ENDIAN = {
    row: _shall(
        BATTERY, f"{row}.byte-order", "6.2.2", f"The energy in {row.title} comes low byte first."
    )
    for row in (c.ENERGY, c.STATISTICS)
}
AGREES = {
    row: _shall(
        BATTERY,
        f"statistics.{row}.agrees",
        "6.2.4",
        f"The statistics repeat the value of {row.title}.",
    )
    for row in c.SINGLES
}
OWN_BIN = _shall(BATTERY, "bin.declared", "6.2.4", "Its BIN is the one on its label.")
LONG_READ = _shall(
    BATTERY, "statistics.long-read", "6.2.4", "The statistics can be read at the default MTU."
)
LONG_WRITE = _shall(
    BATTERY, "association.long-write", "6.2.4", "It can be associated at the default MTU."
)
STORES = {
    name: _shall(
        BATTERY,
        f"association.{name}",
        "6.2.4",
        f"After an association, a new connection reads the {text} that was written.",
    )
    for name, text in {"mode": "lock-smart mode", "vin": "VIN", "ufd": "UFD"}.items()
}
LEGAL_VALUES = _shall(
    BATTERY, "association.legal-values", "6.2.4", "It stores any legal association as written."
)
MALFORMED = _should(
    BATTERY,
    "association.malformed",
    "6.2.4",
    "An association that is cut short, or names no known mode, changes nothing.",
)
PERSISTS = _should(
    BATTERY, "association.persists", "6.2.4", "An association outlasts a power cycle."
)
_untestable(
    BATTERY,
    "label",
    "6.1",
    "It carries its MAC address as a barcode or QR code.",
    "no link shows a label; the run only proves that it answers at the profile's address",
)
_untestable(
    BATTERY,
    "service.independent",
    "6.2.1",
    "The service depends on no other GATT service.",
    "a tester cannot take other services away; every case uses this one alone",
)
_untestable(
    BATTERY,
    "error-codes.content",
    "6.2.4",
    "The error codes characteristic gives the codes that it has stored.",
    "the draft gives them no format",
)

# The battery over Bluetooth and CAN together
MODE_SELECTS = _shall(
    BATTERY, "swap.mode", "7", "The mode that a handheld sets decides which CAN protocol it opens."
)
FORGETS_ADDRESS = _shall(
    BATTERY, "swap.address", "6.1", "Set to charge mode, it gives up its address in the vehicle."
)
OWN_VEHICLE = _shall(
    BATTERY, "swap.own-vehicle", "4.5.2", "It accepts the vehicle whose VIN a handheld gave it."
)
OTHER_VEHICLE = _shall(
    BATTERY, "swap.other-vehicle", "4.5.2", "Once associated, it refuses any other vehicle."
)
SAME_BIN = _shall(
    BATTERY, "swap.bin", "6.2.4", "It gives a handheld, a vehicle and a charger the same BIN."
)
SAME_ENERGY = _shall(
    BATTERY,
    "swap.energy",
    "6.2.4",
    "It gives a handheld no less available energy than it then reports to a vehicle.",
    weak="the draft gives the characteristic no unit",
)
SAME_UFD = _shall(
    BATTERY, "swap.ufd", "3.5.2.3", "It gives the charger the UFD with which it was issued."
)
KEEPS_LOG = _shall(
    BATTERY, "swap.log", "7", "Taken back by a handheld, it still hands its drive to the charger."
)
SHOWS_DRIVE_MODE = _shall(
    BATTERY, "swap.drive-mode", "3.5.8", "Once a charger has set drive mode, a handheld reads it."
)

# The handheld
SCANNED_ONLY = _shall(
    HANDHELD, "return.address", "6.1", "It takes back only the battery whose address was scanned."
)
READS = {
    row: _shall(
        HANDHELD,
        f"return.{row}",
        "6.1",
        f"It reads the {text} of each returned battery, alone or in the statistics.",
    )
    for row, text in {c.ENERGY: "available energy", c.VIN: "VIN"}.items()
}
READS_FIRST = _shall(
    HANDHELD, "return.order", "6.1", "It reads energy and VIN before it changes the mode."
)
SETS_CHARGE_MODE = _shall(
    HANDHELD, "return.mode", "6.1", "It sets each returned battery to charge mode."
)
PROGRAMS_VIN = _shall(
    HANDHELD, "issue.vin", "6.1", "It programs each charged battery with the vehicle's VIN."
)
SETS_DRIVE_MODE = _shall(
    HANDHELD, "issue.mode", "6.2.4", "It leaves each charged battery in drive mode."
)
PROGRAMS_UFD = _shall(
    HANDHELD, "issue.ufd", "6.2.4", "It gives each charged battery a UFD of 8 ASCII characters."
)
UFD_ALPHANUMERIC = _should(
    HANDHELD, "issue.ufd-characters", "8.5.2.4", "A UFD has only letters and digits."
)
UFD_UNIQUE = _shall(HANDHELD, "issue.ufd-unique", "6.2.4", "Each swap gets a UFD of its own.")
WRITTEN_LENGTH = _shall(
    HANDHELD, "association.length", "6.2.4", f"An association has {c.ASSOCIATION.size} bytes."
)
WRITES_ONLY_ASSOCIATION = _shall(
    HANDHELD, "read-only", "6.2.4", "It writes to no characteristic that is only to be read."
)
AT_DEFAULT_MTU = _shall(
    HANDHELD,
    "default-mtu",
    "6.2.4",
    "It reads the VIN and writes an association whole when a battery keeps the default MTU.",
)
WITHOUT_ERROR_CODES = _shall(
    HANDHELD, "error-codes.optional", "6.2.4", "It swaps batteries that offer no error codes."
)
PLACES = place_requirements(CATALOGUE, HANDHELD, SOID)
_NO_CMS_MESSAGES = "the draft gives the link between handheld and CMS no messages"
for _key, _clause, _text in (
    ("cms.association", "6.1", "It tells the CMS the VIN and the BIN of each charged battery."),
    ("cms.billing", "6.1", "It sends the CMS the VIN and the energies, and gets the amount due."),
    ("cms.ufd", "6.2.4", "The UFD that it writes comes from the CMS."),
):
    _untestable(HANDHELD, _key, _clause, _text, _NO_CMS_MESSAGES)
_untestable(
    HANDHELD,
    "payment",
    "6.1",
    "It collects the amount due by UPI.",
    "the payment crosses no link of the draft",
)
_untestable(
    HANDHELD,
    "scanning",
    "6.1",
    "It takes a battery's address, and a charged battery's BIN, from a barcode or QR code.",
    "a camera is no link, and the draft gives the codes no format",
)
_untestable(
    HANDHELD,
    "byte-order",
    "6.2.2",
    "It takes the energy low byte first.",
    "the value goes only to the CMS, and an association holds no number longer than a byte",
)
