"""Fixed-point algorithms. They see a Bellman operator, and know nothing of drawdowns."""
