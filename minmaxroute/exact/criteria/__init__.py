"""Lower bounds and proofs for one tour under several criteria."""
