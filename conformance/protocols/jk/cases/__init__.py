"""The cases of the JK protocol."""
