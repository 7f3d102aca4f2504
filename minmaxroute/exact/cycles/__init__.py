"""The cycle engine: branch-and-cut for cycles without a depot, with a layer of edges for each."""
