"""Hunts for faults that no case was designed around. See docs/contributing.md."""
