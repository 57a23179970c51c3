"""The battery's Bluetooth service, and the handheld that uses it (clause 6)."""
