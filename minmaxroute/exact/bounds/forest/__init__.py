"""The Lagrangian forest bound, which works at any size."""
