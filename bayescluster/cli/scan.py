"""The command `scan`."""

from typing import Any

import bayescluster as bc
from bayescluster import checks
from bayescluster.cli.data import DATA, FORMAT, read_region
from bayescluster.cli.options import COMMON, Group, Input, Out, offering
from bayescluster.cli.run import Run
from bayescluster.cli.zones import BASELINE, ZONES, baseline_options, build_zones
from bayescluster.options import Flag

SCAN = Group(
    "Scan",
    {
        "method": Flag(
            str, "glm (default), kulldorff (default for SaTScan files) or multiple.", "NAME"
        ),
        "direction": Flag(str, "high (default), low or both.", "SIDE"),
        "start": Flag(str, "The first period to search.", "T", "--from"),
        "end": Flag(str, "The last period to search.", "T", "--to"),
        "replicates": Flag(int, "Default 999; for glm 0, which gives nominal p-values.", "N"),
        "alpha": Flag(float, "Report p-values up to this. Default 0.05.", "P"),
        "max_clusters": Flag(
            int, "kulldorff: the most to report. multiple: candidates, default 20.", "N"
        ),
        "restrict": Flag(float, "kulldorff, multiple: Tango's restriction, such as 0.2.", "P"),
        "sequential": Flag(bool, "kulldorff: remove each cluster and test again."),
        "secondary": Flag(str, "kulldorff: the rule of satscan (default) or smerc.", "RULE"),
        "penalty": Flag(float, "kulldorff: against long ellipses, such as 0.5.", "A"),
        "min_cases": Flag(float, "kulldorff: the fewest cases in a high cluster.", "N"),
        "keep_overlapping": Flag(bool, "glm: keep the best zone of every centre."),
        "min_size": Flag(int, "glm: the fewest areas in a cluster.", "N"),
        "statistic": Flag(
            str, "glm with --group: likelihood (default) or DClusterm's deviance.", "NAME"
        ),
    },
)


@offering(SCAN, ZONES, BASELINE, DATA, FORMAT, COMMON)
def scan(source: Input, out: Out, **values: Any) -> None:
    """Run the GLM-dummy scan, Kulldorff's scan or the multiple-cluster test."""
    from bayescluster.reading.table import SATSCAN_ENDINGS

    run, options = Run(out, ["scan"], values), SCAN.given(values)
    default = "kulldorff" if source.suffix.lower() in SATSCAN_ENDINGS else "glm"
    method = checks.choice(
        "--method", options.pop("method", default), ["glm", "kulldorff", "multiple"]
    )
    function = getattr(bc, f"{method}_scan")
    region, baseline = read_region(source, values), baseline_options(values)
    zones = build_zones(region, values)
    if values["max_periods"] is not None:
        options["max_periods"] = values["max_periods"]
    if method == "glm":
        options |= baseline
    elif baseline.keys() - {"family"}:
        region = region.with_expected(bc.fit_baseline(region, **baseline))
    elif method == "kulldorff" or baseline.get("family", "poisson") != "poisson":
        options |= baseline
    stated = stated_options(region, function)
    run.finish(function(region, zones, **checks.keywords(function, stated | options), **run.seeded))


def stated_options(region: Any, scan: Any) -> dict[str, Any]:
    """The settings of a SaTScan parameter file. Another method takes those that it shares."""
    stated, known = region.settings.get("scan", {}), scan.__kwdefaults__
    if region._counts.periods is None:
        stated.pop("max_periods", None)
    harmless = {"family": "poisson", "min_cases": 2}
    return {
        name: value
        for name, value in stated.items()
        if name in known or value != harmless.get(name)
    }
