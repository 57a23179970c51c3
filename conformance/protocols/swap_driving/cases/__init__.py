"""The cases of swap-driving."""
