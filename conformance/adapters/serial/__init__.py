"""Serial ports, and the TCP connections that stand in for them."""
