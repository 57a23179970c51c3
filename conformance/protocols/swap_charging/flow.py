"""The order of the protocol: its stages, what precedes each message, and who waits for what."""

from dataclasses import dataclass

from conformance.j1939.table import Message
from conformance.protocols.swap.address_claim import ClaimMessages
from conformance.protocols.swap.flow import Stage as Stage
from conformance.protocols.swap.flow import Wait as Wait
from conformance.protocols.swap.log_types import (
    BATTERY_TYPES,
    CHARGING_TYPES,
    VEHICLE_TYPES,
    LogType,
)
from conformance.protocols.swap_charging import messages as m


@dataclass(frozen=True, eq=False)
class Exchange:
    """The three requests that fetch one log, each with its answer."""

    one_time: tuple[Message, Message]
    types: tuple[Message, Message]
    records: tuple[Message, Message]
    name: str
    kinds: tuple[LogType, ...]

    def __str__(self) -> str:
        return self.name

    @property
    def messages(self) -> tuple[Message, ...]:
        return (*self.one_time, *self.types, *self.records)


BATTERY_LOG = Exchange(
    (m.CBDO, m.BBDO), (m.CBBL, m.BBBL), (m.CBBD, m.BBBD), "battery", BATTERY_TYPES
)
VEHICLE_LOG = Exchange(
    (m.CRVO, m.BRVO), (m.CRVL, m.BRVL), (m.CRVD, m.BRVD), "vehicle", VEHICLE_TYPES
)
CHARGING_LOG = Exchange(
    (m.CCOD, m.BCOD), (m.CADS, m.BADS), (m.CCAD, m.BCAD), "charging", CHARGING_TYPES
)
LOGS = (BATTERY_LOG, VEHICLE_LOG, CHARGING_LOG)
LOG_OF = {message: log for log in LOGS for message in log.messages}

CLAIM = ClaimMessages(m.BBC, m.CAC, m.BSA, m.CAS, m.BCC)

ADDRESS = Stage("address", "3.5.1", tuple(CLAIM))
HANDSHAKE = Stage("handshake", "3.5.2", (m.BMH, m.CHM, m.BVP, m.CPV))
AUTHENTICITY = Stage("authenticity", "3.5.3", (m.CAR, m.BBA, m.BAA, m.CAA))
DRIVING_LOG = Stage("driving-log", "3.5.4", BATTERY_LOG.messages + VEHICLE_LOG.messages)
CONFIGURATION = Stage("configuration", "3.5.5", (m.CCP, m.BCP, m.CTS))
CHARGING = Stage("charging", "3.5.6", (m.BCD, m.CCS, m.BCS))
LOG_OF_THE_CHARGE = Stage("charging-log", "3.5.7", CHARGING_LOG.messages)
END = Stage("end", "3.5.8", (m.CCM, m.BCM))

STAGES = (
    ADDRESS,
    HANDSHAKE,
    AUTHENTICITY,
    DRIVING_LOG,
    CONFIGURATION,
    CHARGING,
    LOG_OF_THE_CHARGE,
    END,
)
STAGE_OF = {message: stage for stage in STAGES for message in stage.messages}
AFTER_CHARGING = frozenset(LOG_OF_THE_CHARGE.messages + END.messages)


def _prerequisites() -> dict[Message, Message]:
    found: dict[Message, Message] = {}
    latest: dict[str, Message] = {}
    for message in STAGE_OF:
        if before := latest.get(m.CHARGER if message.sender == m.BATTERY else m.BATTERY):
            found[message] = before
        latest[message.sender] = message
    # Records need not exist, the vehicle's log is only a master's, and BCS need not wait for CCS.
    return found | {m.CRVO: m.BBBL, m.CCP: m.BBBL, m.BCS: m.CTS, m.CCOD: m.BCD, m.CCM: m.BADS}


PREREQUISITE = _prerequisites()
"""The other side's message that must have come before this one."""

HANDING_OVER = frozenset({m.BCC, m.CPV, m.BBA, m.CAA, m.BCM, m.BTS, m.CST, m.BMT, m.CTM})
"""After these the sender moves on by itself, so nothing says that they must repeat."""


def waiter(wait: Wait) -> str:
    return m.CHARGER if wait.awaited.sender == m.BATTERY else m.BATTERY


_OR_NAMED = {
    m.CBBL: (m.CBDO,),
    m.CBBD: (m.CBBL, m.CRVO, m.CCP),
    m.CRVO: (m.CBBD, m.CCP),
    m.CRVL: (m.CRVO, m.CCP),
    m.CRVD: (m.CRVL, m.CCP),
    m.CCP: (m.CBBD, m.CRVO, m.CRVD),
    m.CADS: (m.CCOD,),
    m.CCAD: (m.CADS, m.CCM),
    m.CCM: (m.CCAD,),
    m.BCD: (m.BCS,),
}
WAITS = (
    *(
        Wait(each, or_named=_OR_NAMED.get(each, ()))
        for each in STAGE_OF
        if each not in (m.BBC, m.BCS)
    ),
    *(Wait(each, under_way=True) for each in CHARGING.messages),
)
