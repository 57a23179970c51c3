"""CAN logs with a fixed format, one module each."""
