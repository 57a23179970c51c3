"""Where the sources on GB/T 27930 differ, and what we accept."""

from conformance.core.readings import Reading

EDITION = Reading(
    "edition",
    "4.6",
    "Three editions are in use. A device of 2011 announces V1.0, which a capture shows; those of "
    "2015 and 2023 both announce V1.1, so only the profile can tell them apart.",
    {
        "2015": "The 2015 edition.",
        "2023": "System A of the 2023 edition.",
        "2011": "The 2011 edition, for a capture that lacks the handshake.",
    },
    detectable=False,
)
CCS_LENGTH = Reading(
    "ccs-length",
    "10.3.3",
    "The message table gives CCS 8 bytes; its fields, the test standard and the 2023 edition 7.",
    {"7": "7 bytes.", "8": "8 bytes, the last FFh."},
)
FIRST_CCS = Reading(
    "first-ccs",
    "10.3.3",
    "The 2015 edition counts the CCS time-out from the last CCS, and is silent on the first one.",
    {
        "open": "Any wait of 1 s or more from CRO AAh. The 2023 edition always means 1-s.",
        "1-s": "1 s from CRO AAh.",
        "5-s": "The general 5 s from CRO AAh.",
    },
    detectable=False,
)

READINGS = (EDITION, CCS_LENGTH, FIRST_CCS)
