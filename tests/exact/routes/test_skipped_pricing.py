"""Where exact pricing is dear, a node with room goes by heuristic pricing, which proves nothing."""

import pytest

import minmaxroute as mmr
from minmaxroute.exact.routes import tuning
from minmaxroute.exact.routes.column_generation import ColumnGeneration
from minmaxroute.exact.routes.solver import NodeWork
from tests import subset_dp
from tests.tiny_proofs import by_pairs, by_routes, certificate_by, checked_bound


@pytest.fixture
def skipped(monkeypatch):
    """Make all exact pricing too dear; list the depth of each round that goes without it."""
    depths, record = [], NodeWork._record

    def noting(work, bound):
        record(work, bound)
        if not bound.is_exact:
            depths.append(work.node.depth)
            assert work.node.slack >= work.master.room > 0
            assert work.master.amounts()[1] < 1e-6

    monkeypatch.setattr(tuning, "AFFORDABLE_WORK", 0)
    monkeypatch.setattr(NodeWork, "_record", noting)
    return depths


def prove(work, kind, seeds):
    for seed in seeds:
        problem = mmr.random_plane(7, 2, seed, problem=kind)
        assert checked_bound(certificate_by(work, problem), problem) == subset_dp.optimum(problem)


@pytest.mark.parametrize("kind", ["depot", "no-depot"])
def test_optima_are_proved_without_exact_pricing_at_inner_nodes(kind, skipped):
    prove(by_pairs, kind, range(2))
    assert any(skipped)


@pytest.mark.parametrize("work", [by_routes, by_pairs])
def test_a_negative_slack_from_heuristic_pricing_misleads_no_node(work, skipped, monkeypatch):
    price = ColumnGeneration._price

    def understating(generation, duals, level):
        bound, added = price(generation, duals, level)
        return bound if bound.is_exact else bound._replace(slack=-1.0), added

    monkeypatch.setattr(ColumnGeneration, "_price", understating)
    prove(work, "depot", range(2))
    assert skipped
