"""An OEM's own requirement on top of a built-in protocol, with the fault that proves its case."""

from conformance.api import Fault, Frame, protocol

EXTENDED_ONLY = protocol("swap-charging").requirements.shall(
    "battery", "oem.extended-only", "OEM.1", "While it claims an address, it sends no 11-bit frame."
)

FAULTS = [
    Fault(
        "oem-debug-frames",
        EXTENDED_ONLY,
        lambda battery: battery.link.listen(
            lambda frame: frame.extended and battery.link.send(Frame(0x7F0, b"debug", False))
        ),
    )
]
