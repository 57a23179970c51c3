"""GB/T 27930: communication between a DC charger and a vehicle's BMS."""
