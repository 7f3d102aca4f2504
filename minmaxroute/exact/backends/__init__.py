"""HiGHS and CP-SAT behind one interface. ``run.run_model`` solves a formulation for a search."""
