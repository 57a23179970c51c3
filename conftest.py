"""Marks the root, so that `pytest conformance --profile FILE` works from a clone."""

collect_ignore = ["benchmarks", "docs"]
