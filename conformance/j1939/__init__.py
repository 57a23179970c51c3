"""What the protocols built on SAE J1939 share."""
