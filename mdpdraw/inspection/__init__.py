"""Laws of the gap between inspections, and their discounted kernels."""
