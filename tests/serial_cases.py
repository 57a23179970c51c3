"""Runs one case of a serial protocol against a changed reference device."""

from contextlib import closing
from dataclasses import replace

from conformance.protocols.jk import requirements as jk_needs
from conformance.protocols.jk.cases import test_writes
from conformance.protocols.jk.host import Host
from conformance.runner.executor import Executor
from conformance.runner.plans import Plan
from conformance.runner.reference import with_fault
from conformance.runner.rig import Rig


def run(name, fault, requirement, case, folder, plant=lambda device: None, **declared):
    """Returns the case's record, the executor, and the device."""
    (profile, planted), devices = with_fault(name, fault), []
    claims = type(profile.declared)(**profile.document.declare | declared)

    def change(device):
        devices.append(device)
        plant(device)
        return planted and planted.plant(device)

    plan = Plan("case", "", verifies=(requirement,))
    with closing(Rig(replace(profile, declared=claims), plant=change, folder=folder)) as rig:
        executor = Executor(rig)
        bench = executor.new_bench(plan)
        return executor.run(plan, bench, lambda: case(bench)), executor, devices[0]


def writing(register):
    return jk_needs.WRITE[register], lambda b: test_writes.test_write(b, Host(b), register)
