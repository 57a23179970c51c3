"""Readings of the JK protocol."""

from conformance.core.readings import Reading

REGISTER_TABLE = Reading(
    "register-table",
    "5.1",
    "One English translation shifts the rows from 93h to A2h, and loses the ids 84h and C0h.",
    {"devices": "The rows that devices use: 93h is the cell under-voltage limit."},
    detectable=False,
)
SOURCE_CODES = Reading(
    "source-codes",
    "4.2.6",
    "The sources are numbered differently here than in 4.2.5.",
    {"0-to-3": "0 BMS, 1 Bluetooth, 2 GPS, 3 PC."},
    detectable=False,
)
RECORD_NUMBER = Reading(
    "record-number",
    "4.2.7",
    "Whether a reply repeats the request's record number is not said.",
    {"repeated": "The reply repeats it.", "own": "The reply carries a number of its own."},
)
SINGLE_CELLS = Reading(
    "single-cells",
    "5.1",
    "The length byte of 79h is described only for a read of everything.",
    {"with-length": "A single read has it too.", "bare": "A single read leaves it out."},
)
RAW_100 = Reading(
    "raw-100",
    "5.1",
    "A raw temperature of 100 means 100 °C, but devices also send it just below freezing.",
    {"either": "It is legal, and shown as 100 °C."},
    detectable=False,
)
ABSENT_VERSION = Reading(
    "absent-version",
    "5.1",
    "A BMS need not report C0h, on which the coding of the current depends.",
    {"zero": "Without C0h the version is 0."},
    detectable=False,
)
ACTIVATION_PAYLOAD = Reading(
    "activation-payload",
    "4.2.4",
    "The information field of command 01h is not given.",
    {"zero": "One byte, 00h.", "none": "No bytes."},
    detectable=False,
)
PASSWORD_PAYLOAD = Reading(
    "password-payload",
    "4.2.4",
    "The information field of command 05h is not given.",
    {
        "with-id": "B2h, then the ten bytes of the password.",
        "bare": "The ten bytes of the password.",
        "zeros": "Two zero bytes and no password, as open-source clients send it.",
    },
    detectable=False,
)

READINGS = (
    REGISTER_TABLE,
    SOURCE_CODES,
    RECORD_NUMBER,
    SINGLE_CELLS,
    RAW_100,
    ABSENT_VERSION,
    ACTIVATION_PAYLOAD,
    PASSWORD_PAYLOAD,
)


def password_payload(option: str, password: bytes) -> bytes:
    return {"with-id": b"\xb2" + password, "bare": password, "zeros": bytes(2)}[option]
