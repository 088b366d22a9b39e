"""How the surplus moves between inspections: the law of the next drawdown, and its draws."""
