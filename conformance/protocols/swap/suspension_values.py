"""What the threshold and the breach value of a suspension must hold."""

from conformance.core.bench import Bench
from conformance.j1939.events import Received
from conformance.protocols.swap.fields import version_bytes
from conformance.protocols.swap.readings import AUTH_VALUES, NO_VALUE
from conformance.protocols.swap.suspension import NO_VALUES, Carries

_OPTION_OF = {value: option for option, value in NO_VALUES.items()}


def check_values(
    bench: Bench, event: Received, carries: Carries, known: tuple[object, ...]
) -> None:
    """`known`: what the traffic showed of the values, in the order that `carries` names them."""
    pair = (event.threshold, event.breach)
    observed = f"threshold {pair[0]:08X}h and breach value {pair[1]:08X}h"
    absent = all(each in _OPTION_OF for each in pair)
    if carries is Carries.NOTHING:
        bench.check(absent, carries.value, observed, event)
        bench.saw(NO_VALUE, _OPTION_OF[pair[0]], event)
    elif absent and pair[0] == pair[1]:
        bench.warn(carries.value, "no values, which is allowed only when there are none", event)
    else:
        detail = f" ({', '.join(map(_shown, known))})" if known else ""
        bench.check(_fits(carries, pair, known), carries.value + detail, observed, event)
        if carries is Carries.AUTHENTICITY:
            bench.saw(AUTH_VALUES, "challenge-first" if pair == known else "response-first", event)


def _fits(carries: Carries, pair: tuple[int, int], known: tuple[object, ...]) -> bool:
    threshold, breach = pair
    if carries is Carries.AUTHENTICITY:
        return known in (pair, pair[::-1])
    if carries is Carries.VERSIONS:
        return all(raw in _packings(str(version)) for raw, version in zip(pair, known, strict=True))
    if carries is Carries.ANY_VERSIONS:
        return set(pair) <= {raw for version in known for raw in _packings(str(version))}
    if carries is Carries.ENERGY:
        return pair == known
    if carries is Carries.SOC:
        in_either_unit = [int(str(soc)) * scale // 100 for soc in known for scale in (1, 100)]
        return threshold in in_either_unit and breach in _OPTION_OF
    if carries is Carries.EXCESS:
        return _signed(breach) >= _signed(threshold)
    if carries is Carries.CURRENT and breach < threshold:
        return False
    # The demand may have moved meanwhile, and the device may report its own measurement.
    return threshold in known[:-1] and breach != threshold and breach not in _OPTION_OF


def _packings(version: str) -> set[int]:
    """Where three bytes sit in four is not specified."""
    three = version_bytes(version)
    fours = [each for fill in (b"\0", b"\xff") for each in (three + fill, fill + three)]
    return {int.from_bytes(four, order) for four in fours for order in ("little", "big")}


def _signed(raw: int) -> int:
    return raw - (1 << 32) if raw >> 31 else raw


def _shown(value: object) -> str:
    return f"{value:08X}h" if isinstance(value, int) else str(value)
