"""Lower bounds and proofs: solver back ends, cap searches and the branching engines."""
