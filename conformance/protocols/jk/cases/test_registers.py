"""Every readable row of the register table."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, observes
from conformance.core.errors import Inconclusive, NotApplicable, Violation
from conformance.protocols.jk import registers as r
from conformance.protocols.jk import requirements as need
from conformance.protocols.jk.events import Packet
from conformance.protocols.jk.host import Host
from conformance.protocols.jk.readings import SINGLE_CELLS
from conformance.protocols.jk.records import has_bare_cells
from conformance.protocols.jk.registers import Coding, Register

# A measurement may jump between two reads, but hardly three times running.
_COMPARISONS = 3


@observes(need.REPORTED, need.RANGE, need.READ)
@for_each("register", r.READABLE)
async def test_register(bench: Bench, host: Host, register: Register) -> None:
    """{register.label} is reported, legal, and the same when read alone."""
    with bench.preparing():
        everything = await host.read_all()
    if register not in everything.values:
        if everything.records.problem and not everything.records.extended:
            raise Inconclusive(f"blocked: a read of everything has {everything.records.problem}")
        if register is r.MAKER_ID and bench.declared.swapping_cabinet:
            with bench.judging(need.REPORTED[register]):
                raise Violation(register.label, "a reply without it", everything)
        if register not in r.MANDATORY:
            raise NotApplicable(f"it does not report {register.label}, which is optional")
        raise Inconclusive(f"blocked: a read of everything does not show {register.label}")
    with bench.judging(need.READ[register]):
        for _ in range(_COMPARISONS):
            password = host.reported_password
            single = await _read_alone(bench, host, register)
            if _agree(register, single, everything) and password == host.reported_password:
                return
            expected = register.show(everything.values[register])
            everything = await host.showing(register)
        observed = register.show(single.values[register])
        raise Violation(f"{expected}, as in a read of everything", observed, single)


async def _read_alone(bench: Bench, host: Host, register: Register) -> Packet:
    reply = await host.ask(host.reading(register))
    information = reply.frame.information
    alone = list(reply.values) == [register] and not reply.records.problem
    observed = f"id {information[0]:02X}h and {len(information) - 1} bytes" if information else ""
    bench.check(alone, f"id {register} and its value", observed or "no id", reply)
    if register is r.CELLS:
        bench.saw(SINGLE_CELLS, "bare" if has_bare_cells(information) else "with-length", reply)
    return reply


def _agree(register: Register, single: Packet, everything: Packet) -> bool:
    data = [each.values[register] for each in (single, everything)]
    first, second = (register.value(each, everything.version) for each in data)
    if data[0] == data[1] or not register.drift or first is None:
        return data[0] == data[1]
    if register.coding is not Coding.CELLS:
        first, second = [first], [second]
    pairs = zip(first, second, strict=False)
    return len(first) == len(second) and all(abs(a - b) <= register.drift for a, b in pairs)
