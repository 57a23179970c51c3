"""Where the sources on GB/T 27930 differ, and what we accept."""

from conformance.core.readings import Reading

EDITION = Reading(
    "edition",
    "4.6",
    "Devices of the 2011 edition send shorter messages, some with other priorities and periods.",
    {"2015": "The 2015 edition (V1.1).", "2011": "The 2011 edition (V1.0)."},
)
CCS_LENGTH = Reading(
    "ccs-length",
    "10.3.3",
    "The message table gives CCS 8 bytes; its fields, the test standard and the 2023 edition 7.",
    {"7": "7 bytes.", "8": "8 bytes, the last FFh."},
)

READINGS = (EDITION, CCS_LENGTH)
