"""The compiled search for tasks: ruin and recreate with a descent, inside simulated annealing."""
