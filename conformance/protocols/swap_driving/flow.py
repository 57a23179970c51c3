"""The order of the protocol: its stages, what precedes each message, and who waits for what."""

from conformance.protocols.swap.flow import Stage, Wait
from conformance.protocols.swap_driving import messages as m

ADDRESS = Stage("address", "4.5.1", (m.VSM, *m.CLAIM, m.BMR, m.VCA))
HANDSHAKE = Stage(
    "handshake", "4.5.2", (m.VHM, m.BHM, m.VAR, m.BAR, m.BRA, m.VRA, m.BPV, m.VPV, m.BPC, m.VPC)
)
PARAMETERS = Stage("parameters", "4.5.3", (m.BPE, m.VPE, m.BDR))
DRIVING = Stage("driving", "4.5.4", (m.BEV, m.VDS, m.VPM, m.BMS, m.VOC, m.VDL))

STAGES = (ADDRESS, HANDSHAKE, PARAMETERS, DRIVING)
STAGE_OF = {message: stage for stage in STAGES for message in stage.messages}
AFTER_HANDSHAKE = (*PARAMETERS.messages, *DRIVING.messages)
AFTER_ADDRESS = (*HANDSHAKE.messages, *AFTER_HANDSHAKE)

PREREQUISITE = {
    m.BAC: m.VSM,
    m.VAC: m.BAC,
    m.BAS: m.VAC,
    m.VAS: m.BAS,
    m.BCA: m.VAS,
    m.BMR: m.VSM,
    m.BHM: m.VHM,
    m.VAR: m.BHM,
    m.BAR: m.VAR,
    m.BRA: m.VAR,
    m.VRA: m.BRA,
    m.BPV: m.VRA,
    m.VPV: m.BPV,
    m.BPC: m.VPV,
    m.VPC: m.BPC,
    m.BPE: m.VPC,
    m.VPE: m.BPE,
    **dict.fromkeys((m.BDR, m.BEV, m.BMS), m.VPE),
    **dict.fromkeys((m.VDS, m.VPM, m.VOC, m.VDL), m.BDR),
}
"""The other side's message that must have come before this one, between vehicle and master."""

HANDING_OVER = frozenset({m.BCA, m.BAR, m.VRA, m.VPC, m.BDR, m.BST, m.VST, m.BTM, m.VTM})
"""After these the sender moves on by itself, so nothing says that they must repeat."""

ROLE_AFTER_RESTART = Wait(m.VCA, occasion="restart")
FIRST_START_WAITS = (Wait(m.VAC), Wait(m.VAS), Wait(m.VCA))
"""A battery meets these only while it has no address."""

WAITS = (
    *FIRST_START_WAITS,
    ROLE_AFTER_RESTART,
    Wait(m.BAC, or_named=(m.BMR,)),
    Wait(m.BAS),
    Wait(m.BCA),
    *(Wait(each) for each in (*HANDSHAKE.messages, *PARAMETERS.messages, m.BEV)),
    Wait(m.VDS, or_named=(m.VPM,)),
    *(Wait(each, under_way=True) for each in (m.BEV, m.VDS, m.VPM)),
)


def other_side(role: str) -> str:
    return m.VEHICLE if role == m.BATTERY else m.BATTERY
