"""The cases of swap-charging. Each serves both roles unless it names one."""
