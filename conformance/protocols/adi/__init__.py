"""The protocol between a GUI and an ADBMS1818/1816 master board, version 0.6."""
