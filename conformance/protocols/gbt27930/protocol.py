"""gbt27930 as the suite sees it."""

from conformance.core.protocol import Protocol
from conformance.j1939.protocol_parts import ProtocolParts
from conformance.protocols.gbt27930.readings import READINGS
from conformance.protocols.gbt27930.requirements import CATALOGUE, ROWS, TRANSPORT

_PARTS = ProtocolParts(ROWS, TRANSPORT)

PROTOCOL = Protocol(
    id=CATALOGUE.protocol,
    title="GB/T 27930 DC charging",
    specification="GB/T 27930-2015",
    requirements=CATALOGUE,
    decoder=_PARTS.decoder,
    rules=_PARTS.rules,
    recognise=_PARTS.recognise,
    readings=READINGS,
    exporters={"dbc": _PARTS.dbc},
)
