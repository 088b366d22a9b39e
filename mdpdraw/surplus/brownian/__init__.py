"""The Brownian surplus: the law of the next drawdown, for every law of the gap."""
