import numba
import numpy as np

from minmaxroute.common.compiled import _compiled, inlined, subroutine


@inlined
def doubled(x):
    return 2 * x


@subroutine
def total(values):
    result = 0
    for at in range(len(values)):
        result += doubled(values[at])
    return result


def both(values):
    return total(values) + doubled(values[0])


def test_a_subroutine_is_compiled_only_within_the_kernels_that_call_it():
    kernel = _compiled(both, _nrt=False)
    assert kernel(np.arange(1, 5)) == 22
    assert "define" not in total.overloads[total.signatures[0]].library.get_llvm_str()


def test_other_users_of_numba_keep_its_own_pipeline():
    theirs = numba.njit(both)
    assert theirs(np.arange(1, 5)) == 22
    library = theirs.overloads[theirs.signatures[0]].library
    assert type(library).__module__.startswith("numba.")
