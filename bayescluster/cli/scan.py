"""The command `scan`."""

from dataclasses import fields

import bayescluster as bc
from bayescluster import checks
from bayescluster.cli.data import DATA, FORMAT, read_region
from bayescluster.cli.options import COMMON, Group, Input, Out, group_of, offering
from bayescluster.cli.run import Run
from bayescluster.cli.zones import BASELINE, ZONES, baseline_options, build_zones
from bayescluster.options import Flag, Options
from bayescluster.scan.glm.options import GlmOptions
from bayescluster.scan.kulldorff.options import KulldorffOptions
from bayescluster.scan.multiple.options import MultipleOptions

_METHOD = Flag(str, "glm (default), kulldorff (default for SaTScan files) or multiple.", "NAME")
_FLAGS = group_of("", KulldorffOptions, MultipleOptions, GlmOptions).flags
SCAN = Group(
    "Scan",
    {"method": _METHOD}
    | {name: flag for name, flag in _FLAGS.items() if name not in BASELINE.flags},
)


@offering(SCAN, ZONES, BASELINE, DATA, FORMAT, COMMON)
def scan(source: Input, out: Out, **values: object) -> None:
    """Run the GLM-dummy scan, Kulldorff's scan or the multiple-cluster test."""
    from bayescluster.reading.table import SATSCAN_ENDINGS
    from bayescluster.scan.methods import SCANS

    run, options = Run(out, ["scan"], values), SCAN.given(values)
    default = "kulldorff" if source.suffix.lower() in SATSCAN_ENDINGS else "glm"
    method = checks.choice("--method", options.pop("method", default), SCANS)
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
    kind = SCANS[method]
    given = stated_options(region, kind.options_type) | options | run.seeded
    run.finish(kind.run(region, zones, kind.options_from(given)))


def stated_options(region: "bc.Region", kind: type[Options]) -> dict[str, object]:
    """The settings of a SaTScan parameter file. Another method takes those that it shares."""
    from bayescluster.region.region import counts_of

    stated, known = region.settings.get("scan", {}), {item.name for item in fields(kind)}
    if counts_of(region).periods is None:
        stated.pop("max_periods", None)
    harmless = {"family": "poisson", "min_cases": 2}
    return {
        name: value
        for name, value in stated.items()
        if name in known or value != harmless.get(name)
    }
