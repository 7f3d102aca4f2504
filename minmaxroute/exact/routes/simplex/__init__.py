"""The simplex method for the master problem, whose bases are small and dense."""
