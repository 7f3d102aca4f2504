"""Share work among k routes so that the longest is shortest, and prove how good the answer is."""

from minmaxroute.data.depot import DepotProblem
from minmaxroute.data.errors import InputError, InvalidRoutesError
from minmaxroute.data.no_depot import NoDepotProblem
from minmaxroute.data.readers.reading import read
from minmaxroute.data.result import Result, Route, Status
from minmaxroute.solving import bound, solve

__all__ = [
    "DepotProblem",
    "InputError",
    "InvalidRoutesError",
    "NoDepotProblem",
    "Result",
    "Route",
    "Status",
    "bound",
    "read",
    "solve",
]
