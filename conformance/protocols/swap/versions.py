"""The versions that the cases of annex A need, as far as a device's declaration allows them."""

from conformance.core.errors import NotApplicable, NotRun
from conformance.protocols.swap.declaration import SwapDeclaration
from conformance.protocols.swap.fields import version_bytes, version_step

_OLDEST = "0.0.0"


def newer(own: str) -> str:
    if version := version_step(own, +1):
        return version
    raise NotApplicable(f"no version is newer than {own}")


def older_declared(declared: SwapDeclaration) -> list[str]:
    if older := [each for each in declared.versions if each != declared.newest_version]:
        return older
    raise NotApplicable("it declares no older version in declare.versions")


def older_undeclared(declared: SwapDeclaration, own: str) -> str:
    """Only its declaration can rule out that a device speaks an older version."""
    if not declared.versions:
        raise NotRun(f'needs every version that it speaks: set declare.versions, as ["{own}"]')
    oldest = min(declared.versions, key=version_bytes)
    if oldest == _OLDEST:
        raise NotApplicable("no version is older than those that it declares")
    return version_step(oldest, -1) or _OLDEST
