"""The rules of swap-driving that go beyond its message table."""
