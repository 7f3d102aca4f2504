"""The methods for cycles without a depot."""

from minmaxroute.methods.stops import BOUNDS, METHODS

__all__ = ["BOUNDS", "METHODS"]
