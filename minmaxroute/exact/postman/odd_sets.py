"""Exact separation of odd cuts. It lives in ``data``, since the formulations need it too."""

from minmaxroute.data.cut_tree import odd_sets

__all__ = ["odd_sets"]
