"""swap-driving: registered, but it judges nothing yet."""

from conformance.core.protocol import Protocol
from conformance.core.requirements import Catalogue
from conformance.core.rules import RuleContext
from conformance.core.trace import Decoder


def _decoder(context: RuleContext) -> Decoder:
    raise NotImplementedError


PROTOCOL = Protocol(
    "swap-driving", "", "", Catalogue("swap-driving"), _decoder, lambda _: (), lambda _: 0
)
