"""The transport cases, written once. A protocol supplies a `TransportPeer` and runs them."""

from conformance.core.requirements import Requirement
from conformance.j1939.procedures import broadcasts, receiving, sending
from conformance.j1939.procedures.procedure import Procedure, TransportPeer
from conformance.j1939.requirements import TransportRequirements
from conformance.j1939.transport_aspects import Aspect

__all__ = ["PROCEDURES", "Procedure", "TransportPeer", "observed_by", "verified_by"]

PROCEDURES = (*sending.PROCEDURES, *receiving.PROCEDURES, *broadcasts.PROCEDURES)


def verified_by(requirements: TransportRequirements) -> dict[Procedure, list[Requirement]]:
    """The argument of a case's `verifies` mark."""
    return {each: _of(requirements, each, each.verifies) for each in PROCEDURES}


def observed_by(requirements: TransportRequirements) -> dict[Procedure, list[Requirement]]:
    """The argument of a case's `observes` mark."""
    return {each: _of(requirements, each, each.observes) for each in PROCEDURES}


def _of(
    requirements: TransportRequirements, procedure: Procedure, aspects: tuple[Aspect, ...]
) -> list[Requirement]:
    return [
        requirement
        for aspect in aspects
        for role, requirement in requirements.by_aspect[aspect].items()
        if requirements.plays(role, procedure.part)
    ]
