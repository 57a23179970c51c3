"""Battery swapping: the bulk charger and its operation management system (OMS), over HTTP."""
