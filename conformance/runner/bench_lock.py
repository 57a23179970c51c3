"""Keeps two runs from sharing an adapter. The system frees the lock when a process dies."""

import tempfile
from contextlib import ExitStack, suppress
from hashlib import sha256
from pathlib import Path

from filelock import FileLock, Timeout

from conformance.core import registry
from conformance.core.errors import UserError
from conformance.core.masking import masked
from conformance.core.profile import Profile


def resources_of(profile: Profile) -> list[str]:
    if profile.built_in:
        return []
    adapters = {name: registry.adapter(profile.role.links[name].adapter) for name in profile.links}
    named = (adapter.resource(profile.links[name]) for name, adapter in adapters.items())
    return list(dict.fromkeys(filter(None, named)))


def lock_bench(profile: Profile, stack: ExitStack) -> None:
    for resource in resources_of(profile):
        name = f"bmscheck-{sha256(resource.lower().encode()).hexdigest()[:20]}.lock"
        lock = FileLock(Path(tempfile.gettempdir()) / name, timeout=0, mode=0o666)
        try:
            lock.acquire()
        except (Timeout, PermissionError):
            raise UserError(
                f"Another bmscheck run is using {masked(resource)}. Wait for it to end, or stop it."
            ) from None
        stack.callback(_release, lock)


def _release(lock: FileLock) -> None:
    with suppress(OSError):
        lock.release()
