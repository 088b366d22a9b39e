"""Interpolation, quadrature, minimisation and matrix functions, with no word of insurance."""
