"""The reference battery module."""
