"""The discretization for claims as jumps: discontinuous Galerkin in z, exact in time."""
