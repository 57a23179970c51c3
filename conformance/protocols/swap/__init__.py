"""What the protocols of the Battery Swapping Architecture share."""

SPECIFICATION = "Battery Swapping Architecture, draft 2.4.2"
