"""Runs cases against a device, and rules over a capture."""
