"""Where CiA 418 contradicts itself or is silent, and how we read it."""

from conformance.core.readings import Reading


def _settled(key: str, clause: str, problem: str, option: str, meaning: str) -> Reading:
    return Reading(key, clause, problem, {option: meaning}, detectable=False)


READINGS = (
    _settled(
        "pilot-wires",
        "5.3",
        "Pilot wires are demanded, but annex B leaves their use open.",
        "use-optional",
        "A lost pilot signal is judged only if the profile declares it severe.",
    ),
    _settled(
        "emcy",
        "6.1",
        "EMCY is both demanded and optional.",
        "optional",
        "Judged if 1014h exists. Its absence warns.",
    ),
    _settled(
        "consumer",
        "6.2",
        "A lost heartbeat must be handled, but 1016h is never demanded.",
        "optional",
        "Judged if 1016h exists. Its absence warns.",
    ),
    _settled(
        "enabling",
        "7.2",
        "Enabling PDOs is optional, yet the mandatory ones start disabled, and 1802h sub 1 is "
        "read-only.",
        "if-disabled",
        "A PDO that starts disabled must take enabling. One that is always enabled warns.",
    ),
    _settled(
        "pdo-flags",
        "8.3.2",
        "Table 2 has bit 17 for RPDO3 and 18 for TPDO2; tables 17 and 21 swap them.",
        "table-2",
        "Table 2. A device that fits the other order warns.",
    ),
    _settled(
        "several-devices",
        "8.3.2",
        "Bits 20 to 31 of 1000h are zero, but an upper word of FFFFh is set aside.",
        "no-flags",
        "FFFFh marks several logical devices, each with its device type at 67FFh plus its offset.",
    ),
    _settled(
        "sensor-bit",
        "8.3.3",
        "The error register has no bit of the name that a sensor fault is to set.",
        "bit-5",
        "Bit 5. Bit 7 or bit 3 alone warns.",
    ),
    _settled(
        "cob-id-flags",
        "8.3.8.2",
        "RPDO1 starts disabled, but RPDO2 and RPDO3 enabled.",
        "as-printed",
        "As printed. Another bit 31 warns, and bit 30 is free.",
    ),
    _settled(
        "read-only",
        "8.3.8.2",
        "Sub-index 0 is ro in one PDO and const in the others.",
        "same",
        "Either is accepted for either, as the bus cannot tell them apart.",
    ),
    _settled(
        "sync-start",
        "8.3.8.2",
        "A SYNC start value is offered on PDOs that never use SYNC.",
        "free",
        "It may be there or not, and may refuse a value.",
    ),
    _settled(
        "mapping-count",
        "8.3.8.3",
        "The count of a mapping is writable in three PDOs and constant in three.",
        "either",
        "Either access is accepted. The mapped objects are constant.",
    ),
    _settled(
        "remote-requests",
        "8.3.9.1",
        "Remote requests are mentioned, but never demanded.",
        "bit-30",
        "An answer is due only while bit 30 of the COB-ID is clear.",
    ),
    _settled(
        "fixed-timer",
        "8.3.9.1",
        "TPDO1 must be sent by a timer, yet the timer's entry is optional.",
        "cyclic",
        "Without the entry TPDO1 must still repeat; a period other than 200 ms warns.",
    ),
    _settled(
        "highest-sub-index",
        "8.3.9.2",
        "Sub-index 0 of a TPDO is printed as 5, though 5 may be absent and 6 present.",
        "true",
        "The true highest sub-index. An untrue 5 warns.",
    ),
    _settled(
        "third-device",
        "9.1",
        "The third logical device ends one index early.",
        "77ff",
        "It ends at 77FFh.",
    ),
    _settled(
        "temperature-range",
        "9.3.4",
        "-40 to +85 °C is the least span in the text, and the whole range in the table.",
        "least-span",
        "8000h is accepted. Other values outside warn.",
    ),
    _settled(
        "parameter-units",
        "9.3.5",
        "Capacity and current limit have no scale.",
        "whole",
        "1 Ah and 1 A.",
    ),
    _settled(
        "packing",
        "9.3.6",
        "One example has six bytes for seven letters; the other counts four words and lists five.",
        "as-the-words",
        "The first character is the low byte, zeros fill up, and sub-index 0 counts the words.",
    ),
    _settled(
        "vehicle-serial",
        "9.3.8",
        "6040h is mandatory in its own table, and optional in 7.2 and annex C.",
        "optional",
        "Optional.",
    ),
    _settled(
        "ah-returned",
        "9.3.12",
        "6052h is tied to RPDO2, but RPDO3 carries it too.",
        "either-pdo",
        "Needed with either.",
    ),
    _settled(
        "full-ranges",
        "9.3.14",
        "Minutes of a day and percentages are given the whole range of their data type.",
        "natural",
        "Minutes above 1439 warn, as do percentages above 100 other than FFh.",
    ),
    _settled(
        "charger-soc",
        "9.3.17",
        "6080h is tied to RPDO2 and RPDO3, but only RPDO3 carries it.",
        "rpdo3",
        "Needed with RPDO3. Its absence with RPDO2 alone warns.",
    ),
    _settled(
        "battery-soc",
        "9.3.18",
        "6081h has an 8-bit type and a 16-bit range.",
        "unsigned8",
        "UNSIGNED8, as its mapping says.",
    ),
    _settled(
        "battery-types",
        "A",
        "Three chemistry codes and most sub-type bits have no meaning; code 13 has two names.",
        "warn",
        "Codes without a meaning warn, and those marked as not used fail. 13 is lithium-iron "
        "sulfide.",
    ),
)
