"""The pytest cases of swap-ble."""
