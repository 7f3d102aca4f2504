"""The edge engine: branch and cut over the edges of tours."""
