"""Steps that every case which writes has in common. Nothing is written before it is saved."""

from contextlib import suppress

from conformance.core.errors import Inconclusive, NotRun
from conformance.core.restoring import preserve
from conformance.core.trace import hex_bytes
from conformance.protocols.jk import registers as r
from conformance.protocols.jk.host import Host, hazard_of
from conformance.protocols.jk.readings import PASSWORD_PAYLOAD
from conformance.protocols.jk.registers import Coding, Register

HARMLESS = r.LOW_SOC_LEVEL
"""It only sets when a warning bit rises."""
TEST_PASSWORD = b"bmscheck\0\0"
_OTHER_TEST_PASSWORD = b"bmscheck2\0"
_SECOND_HARMLESS = r.BY_ID[0xB0]
# Some devices derive the pack limits from the cell limits, so those go back first.
DERIVED = r.by_id(0x8E, 0x8F)
_COARSE = r.by_id(0xB6, 0xB9)
_STEADY = [e for e in r.SETTINGS if not e.drift and e not in (r.PASSWORD, r.CALIBRATING)]


class _Saved(str):
    """A value as the journal and an alarm show it to a person, with its bytes."""

    data: bytes

    @classmethod
    def of(cls, register: Register, data: bytes) -> "_Saved":
        saved = cls(f"{register.show(data)} [{hex_bytes(data)}]")
        saved.data = data
        return saved


async def steady_settings(host: Host) -> dict[str, _Saved]:
    values = (await host.showing(HARMLESS)).values
    return {each.label: _Saved.of(each, values[each]) for each in _STEADY if each in values}


async def keep_all_settings(host: Host) -> None:
    """One write may change other settings too, as a chemistry that brings its own limits does."""

    async def put_back(originals: dict[str, _Saved]) -> None:
        present = await steady_settings(host)
        # A switch that someone else has thrown meanwhile is not ours to throw back.
        allowed = [each for each in _STEADY if host.bench.profile.allows(hazard_of(each))]
        # Twice, as a limit may be refused until its release value is back.
        for register in 2 * sorted(allowed, key=lambda each: each in DERIVED):
            original = originals.get(register.label)
            if original is not None and present.get(register.label) != original:
                await host.store(register, original.data)
                present = await steady_settings(host)

    await preserve(host.bench, "the settings", lambda: steady_settings(host), put_back)


def require_restorable(register: Register, data: bytes) -> None:
    holds = f"{register.label} shows {register.show(data)}"
    if register.limits and not register.is_legal(data):
        raise NotRun(
            f"{holds}, outside its range, so it might not be possible to write that back. "
            "Set a legal value first"
        )
    if register in _COARSE and not data[-1]:
        raise NotRun(f"{holds}. Older firmware hides the low byte, so the true value could be lost")


async def keep(host: Host, register: Register) -> bytes:
    """Returns the original."""
    first = await host.read(register)
    require_restorable(register, first)

    async def read() -> _Saved:
        data = await host.read(register)
        # A counter that has run on since is as good as restored.
        ticked = 0 <= register.raw(data) - register.raw(first) <= register.drift
        return _Saved.of(register, first if ticked else data)

    await preserve(host.bench, register.label, read, lambda saved: host.store(register, saved.data))
    return first


async def require_known_password(host: Host) -> bytes:
    """The original is never saved, so the user must have it, and B2h must be seen to show it."""
    original: bytes | None = host.bench.declared.password_bytes
    if original is None:
        raise NotRun("the password could be lost: add declare.password to the profile")
    if original != await host.read(r.PASSWORD):
        raise NotRun("B2h does not show the declared password, so a change could not be checked")
    return original


async def keep_password(host: Host, becomes: bytes | None) -> None:
    """`becomes` is what the case will write; None for the factory's password."""
    original = await require_known_password(host)
    unconfirmed = False

    async def read() -> bytes | None:
        return None if unconfirmed else await host.read(r.PASSWORD)

    async def put_back(_: bytes | None) -> None:
        nonlocal unconfirmed
        # A BMS may take a new password and go on showing the old, so B2h alone is not believed.
        for password in dict.fromkeys(filter(None, (becomes, await host.read(r.PASSWORD)))):
            host.password = password
            await host.write(r.PASSWORD, original)
        host.password, unconfirmed = original, False

    now = ascii(becomes.rstrip(b"\0").decode()) if becomes else "the factory's"
    name = f"{r.PASSWORD.label}, which may now be {now},"
    await preserve(host.bench, name, read, put_back, secret=True)
    # Until it is back, the password is whatever the BMS last reported.
    host.password, unconfirmed = None, True


def neighbour(register: Register, data: bytes) -> bytes:
    """A legal value next to this one, on the safer side where there is room."""
    if register.coding is Coding.SECRET:
        return _OTHER_TEST_PASSWORD if data == TEST_PASSWORD else TEST_PASSWORD
    if register.coding is Coding.TEXT:
        return data[:-1] + (b"2" if data.endswith(b"1") else b"1")
    with suppress(OverflowError):
        if register.is_legal(safer := register.encode(register.raw(data) + register.safer)):
            return safer
    return register.encode(register.raw(data) - register.safer)


async def takes_a_write(host: Host, register: Register = HARMLESS) -> bool:
    """The register must have been kept."""
    changed = neighbour(register, await host.read(register))
    return await host.store(register, changed) == changed


async def require_writable(host: Host, register: Register = HARMLESS) -> None:
    """That a write was refused means nothing, unless a proper one is taken."""
    if not await takes_a_write(host, register):
        raise Inconclusive(
            f"it takes no write to {register.label}, even after the password. Check "
            f"declare.password and the reading {PASSWORD_PAYLOAD.id}"
        )


async def rule_out_our_guess(host: Host, refused: Register) -> None:
    """A BMS that refuses everything may only expect the password in another form."""
    if not host.bench.readings.is_declared(PASSWORD_PAYLOAD):
        witness = _SECOND_HARMLESS if refused is HARMLESS else HARMLESS
        await keep(host, witness)
        await require_writable(host, witness)


async def expect_unchanged(host: Host, register: Register, original: bytes) -> None:
    reply = await host.showing(register)
    read = reply.values[register]
    host.bench.check(
        read == original, f"still {register.show(original)}", register.show(read), reply
    )
