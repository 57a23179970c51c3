"""CAN through python-can, in memory, or served as slcan over TCP."""
