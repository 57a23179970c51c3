"""The cases of swap-oms. Each runs for the role whose requirements it names."""
