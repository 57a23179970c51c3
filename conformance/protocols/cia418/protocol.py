"""cia418: registered, but it judges nothing yet."""

from conformance.core.protocol import Protocol
from conformance.core.requirements import Catalogue
from conformance.core.rules import RuleContext
from conformance.core.trace import Decoder


def _decoder(context: RuleContext) -> Decoder:
    raise NotImplementedError


PROTOCOL = Protocol("cia418", "", "", Catalogue("cia418"), _decoder, lambda _: (), lambda _: 0)
