"""The charging protocol between a swappable battery and a bulk charger."""
