"""Short lists of many zones, and whole fits that lean on them, against exact sums."""

import numpy as np
import pytest
from maps import irregular, random_map

import bayescluster as bc
from bayescluster.bayes.inference import sampler
from bayescluster.bayes.inference.exact_graph import build_graph
from bayescluster.bayes.inference.exact_uncapped import uncapped_sums
from bayescluster.bayes.inference.graph_nodes import END, START
from bayescluster.bayes.inference.list_graph import build, new_list_graph
from bayescluster.bayes.inference.listing import Listing
from bayescluster.zones.conflict import conflicts


@pytest.mark.parametrize("buffer", [False, True])
@pytest.mark.parametrize("count", [1, 63, 64, 65, 150])
def test_the_graph_holds_each_legal_configuration_once(seed, buffer, count):
    region, rng = bc.Region(random_map(seed, 30)), np.random.default_rng(seed)
    orders = bc.circular_zones(region, max_share=0.3)._orders
    zones, graph = conflicts(orders, region.counts, buffer), new_list_graph(1000, 30)
    graph.zones[:count] = np.sort(rng.choice(len(orders), count, replace=False))
    log_weight = np.full(len(orders), -np.inf)
    log_weight[graph.zones[:count]] = rng.normal(size=count)
    assert build(zones, graph, count)
    totals = {END: 1.0}

    def total(node):
        if node not in totals:
            passed, taken = map(total, graph.edges[node])
            totals[node] = passed + taken * np.exp(log_weight[graph.zones[graph.deciding[node]]])
        return totals[node]

    exact = uncapped_sums(*build_graph(orders, zones, region.counts, None, 1), log_weight)
    assert np.log(total(START) - 1) == pytest.approx(exact.log_total, abs=1e-9)
    assert not graph.holders.any()


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"model": "adaptive", "dispersion": 0.05}])
def test_lists_on_every_rung_agree_with_exact_sums_and_ignore_workers(seed, monkeypatch, options):
    region, stuck, learn = bc.Region(irregular(64)), [], Listing.learn
    zones = bc.circular_zones(region, max_areas=12, max_share=1)
    monkeypatch.setattr(sampler, "_SETTLED_TRIPS", 100)
    monkeypatch.setattr(Listing, "learn", lambda *given: stuck.append(given[2]) or learn(*given))
    exact = bc.fit(region, zones, method="exact", **options)
    one, two = (
        bc.fit(region, zones, target_mcse=0.015, seed=seed, workers=n, **options) for n in (1, 2)
    )
    assert any(stuck)
    assert one.converged
    assert one.areas["p_member"].equals(two.areas["p_member"])
    errors = (one.areas["p_member"] - exact.areas["p_member"]).abs()
    assert (errors <= 5 * one.areas["mcse"] + 0.005).all()
    assert one.log_bf_any == pytest.approx(exact.log_bf_any, abs=5 * one.log_bf_any_se + 0.05)
