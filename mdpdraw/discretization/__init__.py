"""Ways to turn a problem into a Bellman operator."""
