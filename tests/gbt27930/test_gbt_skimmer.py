"""Skimming a capture must change nothing that `check` reports."""

from random import Random

import gbt_logs as log
import pytest

from conformance.core.can import Frame
from conformance.core.rules import RuleContext, RuleSet
from conformance.core.timing import Clock, Evidence
from conformance.protocols.gbt27930.protocol import PROTOCOL
from conformance.protocols.gbt27930.rules import skimmer
from conformance.reporting.outcomes import outcome_of


def judged(lines, clock, *, skim):
    context = RuleContext(Evidence(clock))
    rules, decoder = PROTOCOL.rules(context), PROTOCOL.decoder(context)
    rule_set, decoded = RuleSet(rules, context), 0
    frames = (
        Frame(int(text[:8], 16), bytes.fromhex(text[9:]), time=time, line=line)
        for line, (time, text) in enumerate(lines, 1)
    )
    for frame in skimmer.skim(rules, decoder, frames) if skim else frames:
        decoded += 1
        for event in decoder.feed(frame):
            rule_set.observe(event)
    rule_set.finish(lines[-1][0])
    outcomes = {e.id: outcome_of(e, context.ledger.tallies[e]) for e in PROTOCOL.requirements}
    return {**outcomes, "story": context.summary, "lossy": context.evidence.lossy}, decoded


def spoiled(random):
    """A charge with jitter, changing values, and a few accidents of every kind."""
    bsm = random.choice([log.BSM, log.BSM[:-2] + "10"])
    trace = log.greeting() + log.approach() + log.charging(until=45, bsm=bsm) + log.ending(45)
    jitter, lines = random.choice([0, 0.0008, 0.012]), []
    for time, text in sorted(trace):
        if text.startswith("181"):
            time += random.random() * jitter
        if text.startswith("1812"):
            text = f"{text[:9]}{random.randrange(256):02X}{text[11:]}"
        lines.append((time + random.random() * 0.0009, text))
    for _ in range(random.randrange(7)):
        at = random.randrange(200, len(lines))
        time, text = lines[at]
        byte = 9 + 2 * random.randrange((len(text) - 9) // 2)
        lines[at : at + 1] = random.choice(
            [
                [],
                [(time, text[:-2])],
                [(time, text), (time + 0.001, text)],
                [(time + random.choice([0.03, 0.08, 0.3]), text)],
                [(time, f"{text[:byte]}{random.randrange(256):02X}{text[byte + 2 :]}")],
                [(time, text), (time, "0070F4B5#0000B5")],
                [(time, text), (time, "1812F456#A50FAE0B0010FD")],
                [(time, text), (time, "181356F4#105A02500340D0")],
            ]
        )
    if random.random() < 0.3:
        lines = log.without(lines, random.choice(["1810", "1812", "1813", "1CE"]), 20, 26)
    return sorted(lines)


@pytest.mark.parametrize("seed", range(24))
def test_skimming_changes_no_result(seed, monkeypatch):
    monkeypatch.setattr(skimmer, "_ALWAYS_DECODED", 0)
    monkeypatch.setattr(skimmer, "_LONGEST_STRETCH", 600)
    lines, clock = spoiled(Random(seed)), (Clock.HOST, Clock.HARDWARE)[seed % 2]
    plain, _ = judged(lines, clock, skim=False)
    skimmed, decoded = judged(lines, clock, skim=True)
    for name, outcome in plain.items():
        assert skimmed[name] == outcome
    assert decoded < len(lines) / 2
