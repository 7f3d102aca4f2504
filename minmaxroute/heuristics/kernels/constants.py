"""Ways to pass a constant to a subroutine.

Numba compiles a function once more for each literal that it is called with. Through these, a
constant arrives as an ordinary number or truth value.
"""

from collections.abc import Callable
from typing import cast

import numpy as np

whole = cast(Callable[[int], int], np.int64)
flag = cast(Callable[[bool], bool], np.bool_)
