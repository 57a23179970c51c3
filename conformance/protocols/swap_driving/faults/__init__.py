"""A planted fault for every requirement that swap-driving judges."""
