"""bmscheck: a conformance test suite for battery communication."""
