"""Readings that hold for both CAN protocols."""

from conformance.core.readings import Reading

BYTE_ORDER = Reading(
    "byte-order",
    "3.3",
    "No byte order is given for CAN. Text and versions always go in printed order.",
    {"little": "Low byte first, as in J1939.", "big": "High byte first."},
    detectable=False,
)
PADDING = Reading(
    "padding",
    "3.3",
    "Address frames are drawn with 8 bytes, while the tables give shorter lengths.",
    {
        "exact": "A message has its table's length.",
        "padded": "A short message is filled to 8 bytes: with FFh, or in the address stage 00h.",
    },
)
ORDER = Reading(
    "order",
    "3.5",
    "The flow figures are missing. Messages follow the order of their stage's table, and each "
    "repeats until its answer arrives.",
    {
        "periodic": "An answer repeats at its own period while its request does.",
        "per-request": "Each request draws one answer.",
    },
)
NO_VALUE = Reading(
    "no-value",
    "3.5.6.4",
    "An absent threshold or breach value is given as one or two bytes of ones, in a field of four.",
    {"ffffffff": "FFFFFFFFh.", "ffff": "0000FFFFh.", "ff": "000000FFh."},
)
TIMEOUT = Reading(
    "timeout",
    "3.4",
    "A time-out is said to draw a suspension, yet it has a message of its own and no code.",
    {
        "alone": "The time-out message, and then a restart from the first stage.",
        "with-suspension": "The same, with a suspension of the 'other' code beside it.",
    },
)
TOLERANCE = Reading(
    "tolerance",
    "3.5",
    "No tolerance is given for periods or time-outs.",
    {"borrowed": "Those of GB/T 34658, unless the profile's [tolerances] sets others."},
    detectable=False,
)
REFUSAL = Reading(
    "refusal",
    "3.5.1",
    "A refused address has one status in the table and another in the worked case.",
    {"ff": "FFh. A battery takes anything but AAh as a refusal.", "00": "00h."},
)
AUTH = Reading(
    "auth",
    "3.5.3",
    "The real authenticity algorithm is proprietary.",
    {"profile": "The one in [declare.authenticity]; without it, the unsigned challenge halved."},
    detectable=False,
)
AUTH_VALUES = Reading(
    "auth-values",
    "3.5.6.4",
    "In a suspension for failed authenticity, challenge and response swap places between tables.",
    {
        "challenge-first": "The challenge is the threshold and the response the breach value.",
        "response-first": "The reverse.",
    },
)
ANNEX_A = Reading(
    "annex-a",
    "A.1",
    "Case 2 credits the older side with backward compatibility.",
    {"newer-steps-down": "The battery, being the newer side, steps down."},
    detectable=False,
)
BIN_STRUCTURE = Reading(
    "bin",
    "2.1.2",
    "The example BIN breaks the rules beside it, and the month letters cover only 11 months.",
    {"advisory": "20 ASCII characters are mandatory; the inner structure only warns."},
    detectable=False,
)
VIN_LETTERS = Reading(
    "vin",
    "2.1.1",
    "U and Z are barred from the descriptor section, yet real VINs have them there.",
    {"advisory": "17 characters without I, O and Q are mandatory; U and Z only warn."},
    detectable=False,
)

SHARED_READINGS = (
    BYTE_ORDER,
    PADDING,
    ORDER,
    NO_VALUE,
    TIMEOUT,
    TOLERANCE,
    REFUSAL,
    AUTH,
    AUTH_VALUES,
    ANNEX_A,
    BIN_STRUCTURE,
    VIN_LETTERS,
)
