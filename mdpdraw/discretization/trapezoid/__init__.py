"""The paper's scheme, on an even grid."""
