"""A tree that is checked in parts is accepted, or refused, just as it is whole."""

from copy import deepcopy

import pytest

from minmaxroute import InvalidCertificateError
from minmaxroute.certificates import parallel
from minmaxroute.certificates.checking import certified_units
from tests.tiny_long import edges_alone, routes_alone
from tests.tiny_proofs import certificate_by, tiny_case


@pytest.mark.parametrize(
    ("work", "case"), [(edges_alone, ("criteria", 4)), (routes_alone, ("postman", 4, 7))]
)
def test_every_leaf_is_in_some_part(work, case, monkeypatch):
    monkeypatch.setattr(parallel, "_LEAST_CASES", 2)
    problem, best = tiny_case(*case)
    certificate = certificate_by(work, problem)
    units = parallel.certified_in_parts(certificate, problem, threads=2)
    assert units == certified_units(certificate, problem)
    assert problem.units.value(units) == pytest.approx(best, rel=1e-6)
    leaves = [at for at, each in enumerate(certificate["proof"]["cases"]) if "split" not in each]
    assert len(leaves) > 2
    for at in leaves:
        broken = deepcopy(certificate)
        broken["proof"]["cases"][at]["steps"] = []
        with pytest.raises(InvalidCertificateError, match=f"case {at}: its steps do not refute"):
            parallel.certified_in_parts(broken, problem, threads=2)
