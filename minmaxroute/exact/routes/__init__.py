"""The route engine: branch, cut and price over routes that stay within a cap."""
