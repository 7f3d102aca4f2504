"""The heuristics of the papers, as they were published. ``catalogue`` has their names."""
