"""Writers of instances and results."""
