"""The cases of the beacon protocol."""
