"""Bluetooth LE: bleak on the host's own radio, Bumble on an HCI transport or in memory."""
