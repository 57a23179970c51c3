"""The JK monitoring protocol 2.5, between a host and a BMS."""
