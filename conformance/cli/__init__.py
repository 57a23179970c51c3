"""The bmscheck command."""
