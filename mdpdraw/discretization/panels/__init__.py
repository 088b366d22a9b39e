"""The default discretization: adaptive Chebyshev panels. See docs/method.md."""
