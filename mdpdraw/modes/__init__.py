"""A finite state beside the drawdown."""
