"""The cases of gbt27930, for the BMS and for the charger."""
