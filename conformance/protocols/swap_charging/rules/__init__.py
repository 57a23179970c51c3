"""The rules of swap-charging that go beyond its message table."""

from collections.abc import Iterable

from conformance.core.rules import Rule, RuleContext
from conformance.protocols.swap.authenticity_rule import AuthenticityRule
from conformance.protocols.swap_charging.flow import AUTHENTICITY
from conformance.protocols.swap_charging.requirements import RESPONDS
from conformance.protocols.swap_charging.rules.address import AddressRule
from conformance.protocols.swap_charging.rules.attributable import WithoutSharedAddresses
from conformance.protocols.swap_charging.rules.battery import BatteryRule
from conformance.protocols.swap_charging.rules.log_contents import LogContentsRule
from conformance.protocols.swap_charging.rules.log_steps import LogStepsRule
from conformance.protocols.swap_charging.rules.order import OrderRule
from conformance.protocols.swap_charging.rules.timeout import TimeoutRule
from conformance.protocols.swap_charging.rules.version import VersionRule

_RULES = (OrderRule, VersionRule, BatteryRule, LogContentsRule, LogStepsRule, TimeoutRule)


def session_rules(context: RuleContext, table_rules: Iterable[Rule]) -> list[Rule]:
    addresses = AddressRule(context)
    names = [message.code for message in AUTHENTICITY.messages]
    own = [AuthenticityRule(context, names, RESPONDS), *(rule(context) for rule in _RULES)]
    return [addresses, WithoutSharedAddresses(context, [*table_rules, *own], addresses.shared)]
