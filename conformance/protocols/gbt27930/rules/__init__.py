"""Splits a trace into charges, judges their order and time-outs, and tells what happened."""
