"""The public API. Another package imports from here alone; all else may change between releases."""

from conformance.core.bench import Bench
from conformance.core.can import CanLink, Frame
from conformance.core.cases import for_each, hazard, known_as, needs, observes, verifies
from conformance.core.clock import spawn
from conformance.core.controls import CLEAR_FAULTS, POWER_CYCLE, Control, Hazard
from conformance.core.errors import (
    BenchError,
    Inconclusive,
    NotApplicable,
    NotRun,
    UserError,
    Violation,
)
from conformance.core.faults import Fault, Variant, setting
from conformance.core.links import Adapter, Link, SettingError, Settings
from conformance.core.protocol import (
    MAIN_LINK,
    Declaration,
    Device,
    DeviceSetup,
    LinkUse,
    Protocol,
    Role,
)
from conformance.core.readings import Reading
from conformance.core.registry import protocol
from conformance.core.requirements import Catalogue, Requirement
from conformance.core.rules import Rule, RuleContext
from conformance.core.timing import Clock, Window
from conformance.core.trace import Decoder, Event, Record

__all__ = [
    "CLEAR_FAULTS",
    "MAIN_LINK",
    "POWER_CYCLE",
    "Adapter",
    "Bench",
    "BenchError",
    "CanLink",
    "Catalogue",
    "Clock",
    "Control",
    "Declaration",
    "Decoder",
    "Device",
    "DeviceSetup",
    "Event",
    "Fault",
    "Frame",
    "Hazard",
    "Inconclusive",
    "Link",
    "LinkUse",
    "NotApplicable",
    "NotRun",
    "Protocol",
    "Reading",
    "Record",
    "Requirement",
    "Role",
    "Rule",
    "RuleContext",
    "SettingError",
    "Settings",
    "UserError",
    "Variant",
    "Violation",
    "Window",
    "for_each",
    "hazard",
    "known_as",
    "needs",
    "observes",
    "protocol",
    "setting",
    "spawn",
    "verifies",
]
