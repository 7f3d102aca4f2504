"""The route rule, with pricing of its own in 64-bit integers."""
