"""The cases of the ADBMS master board protocol."""
