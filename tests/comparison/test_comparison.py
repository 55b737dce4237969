import numpy as np
import pytest
from maps import line, random_map, space_time

import bayescluster as bc


def test_a_scan_clusters_probability_and_the_overlap():
    region = bc.Region(random_map(1, 20, hot=2.6))
    posterior, scan = bc.fit(region, method="exact"), bc.kulldorff_scan(region, alpha=0.9, seed=1)
    comparison = bc.compare(posterior, scan)
    assert comparison.areas["bayes_p_high"].equals(posterior.areas["p_high"].rename("bayes_p_high"))
    for row in comparison.clusters().itertuples():
        by_area = posterior.areas.loc[row.areas, "p_high"]
        assert (row.bayes_mean_p, row.bayes_max_p) == pytest.approx((by_area.mean(), by_area.max()))
        if row.size == 1:
            assert row.bayes_probability == pytest.approx(by_area.item())
        assert row.bayes_probability <= 2 * by_area.max()
    first, second = posterior.areas["p_high"] >= 0.5, scan.areas["cluster"] > 0
    assert comparison.overlap["jaccard"].item() == pytest.approx(
        (first & second).sum() / (first | second).sum()
    )


def test_the_probability_sums_the_zones_that_cover_most_of_the_cluster():
    region = bc.Region(line([20, 41, 45, 44, 30, 20, 20, 20, 20, 20], 1, expected=20))
    zones = bc.circular_zones(region, max_share=0.5)
    posterior = bc.fit(region, zones, method="exact")
    top = bc.compare(posterior, bc.kulldorff_scan(region, zones, seed=1)).clusters().iloc[0]
    covers = [
        len(set(zones.areas(zone)) & set(top["areas"])) > top["size"] / 2
        for zone in range(len(zones))
    ]
    assert top["bayes_probability"] == pytest.approx(
        posterior.zones["probability"][covers].sum(), abs=1e-4
    )


def test_names_and_space_time():
    region = bc.Region(space_time(1))
    comparison = bc.compare(
        bc.glm_scan(region), bc.glm_scan(region, family="negbin"), bc.fit(region, method="exact")
    )
    assert list(comparison.results) == ["glm_1", "glm_2", "bayes"]
    assert "a000" in comparison._repr_html_() + str(comparison.clusters()["areas"][0])
    assert len(np.ravel(comparison.areas["n_flagged"])) == 8


def test_results_for_other_data_are_refused():
    frame = random_map(1, 20)
    scans = [
        bc.glm_scan(bc.Region(data))
        for data in (frame, frame[1:], frame.assign(cases=frame["cases"] + 1))
    ]
    for others, message in [
        ([], "two or more"),
        (scans[1:2], "different ids"),
        (scans[2:], "different cases"),
    ]:
        with pytest.raises(bc.InputError, match=message):
            bc.compare(scans[0], *others)
