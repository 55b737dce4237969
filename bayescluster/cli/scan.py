"""The command `scan`."""

from dataclasses import fields

import bayescluster as bc
from bayescluster import checks
from bayescluster.cli.data import DATA, FORMAT, read_region
from bayescluster.cli.options import COMMON, REPORT, Group, Input, Out, group_of, offering
from bayescluster.cli.run import Run
from bayescluster.cli.zones import BASELINE, ZONES, baseline_options, build_zones
from bayescluster.errors import InputError
from bayescluster.options import Flag, Options
from bayescluster.scan.glm.options import GlmOptions
from bayescluster.scan.kulldorff.options import KulldorffOptions
from bayescluster.scan.multiple.options import MultipleOptions

_METHOD = Flag(
    str,
    "glm, kulldorff or multiple. Default: kulldorff for SaTScan files and its own flags, else glm.",
    "NAME",
)
_IN_TIME = ("max_periods", "min_periods", "prospective", "adjust", "trend")
_FLAGS = group_of("", KulldorffOptions, MultipleOptions, GlmOptions).flags
SCAN = Group(
    "Scan",
    {"method": _METHOD}
    | {name: flag for name, flag in _FLAGS.items() if name not in BASELINE.flags},
)


@offering(SCAN, ZONES, BASELINE, DATA, FORMAT, REPORT, COMMON)
def scan(source: Input, out: Out, **values: object) -> None:
    """Run the GLM-dummy scan, Kulldorff's scan or the multiple-cluster test."""
    from bayescluster.reading.satscan.project import is_satscan
    from bayescluster.scan.methods import SCANS, scan_named

    run, options = Run(out, ["scan"], values), SCAN.given(values)
    is_kulldorff = values["family"] == "permutation" or options.keys() & {"adjust", "p_values"}
    default = "kulldorff" if is_kulldorff or is_satscan(source) else "glm"
    method = checks.choice("--method", options.pop("method", default), SCANS)
    region, baseline = read_region(source, values), baseline_options(values)
    run.spare(region.counts.sources)
    if baseline.get("family") == "permutation":
        region = _cases_alone(region, method, baseline)
    zones = build_zones(region, values)
    if values["max_periods"] is not None:
        options["max_periods"] = values["max_periods"]
    if method == "glm":
        options |= baseline
    elif baseline.keys() - {"family"}:
        region = region.with_expected(bc.fit_baseline(region, **baseline))
    elif method == "kulldorff" or baseline.get("family", "poisson") != "poisson":
        options |= baseline
    kind = scan_named(method)
    given = stated_options(region, kind.options_type) | options | run.seeded
    run.finish(kind.run(region, zones, kind.options_from(given)))


def _cases_alone(region: "bc.Region", method: str, baseline: dict[str, object]) -> "bc.Region":
    from bayescluster.region.region import region_of

    if method != "kulldorff":
        raise InputError("The permutation model is a scan of its own (--method kulldorff).")
    if baseline.keys() - {"family"}:
        raise InputError(
            "The permutation model takes no covariates. Name them as strata (--strata) instead."
        )
    return region_of(region.counts.with_margins()) if region.counts.is_space_time else region


def stated_options(region: "bc.Region", kind: type[Options]) -> dict[str, object]:
    """The settings of a SaTScan parameter file. Another method takes those that it shares."""
    from bayescluster.region.region import counts_of

    stated, known = region.settings.get("scan", {}), {item.name for item in fields(kind)}
    if counts_of(region).periods is None:
        stated = {name: stated[name] for name in stated if name not in _IN_TIME}
    harmless = {"family": "poisson", "min_cases": 2, "p_values": "auto"}
    return {
        name: value
        for name, value in stated.items()
        if name in known or value != harmless.get(name)
    }
