"""From flags to zones and a baseline."""

from collections.abc import Mapping
from typing import Any

import bayescluster as bc
from bayescluster.baseline.options import BaselineOptions
from bayescluster.cli.options import Group, group_of
from bayescluster.errors import InputError
from bayescluster.options import Flag
from bayescluster.zones.budget import Needs, any_method
from bayescluster.zones.shapes import SHAPES

ZONES = group_of("Zones", *SHAPES)
BASELINE = Group(
    "Baseline",
    BaselineOptions.flags()
    | {"formula": Flag(str, "In place of --covariates, a formula. It is run as code.", "TEXT")},
)


def build_zones(
    region: "bc.Region", values: Mapping[str, object], need: Needs = any_method
) -> "bc.Zones":
    """On a map, --max-periods is left for the scan; in a time series it caps the zones."""
    from bayescluster.region.region import counts_of
    from bayescluster.zones.build import zones_for

    options = ZONES.given(values)
    if "shapes" in options:
        options["angles"] = None
    if not counts_of(region).is_series:
        options = region.settings.get("zones", {}) | options
        options.pop("max_periods", None)
    elif longest := [options.pop(name) for name in ("max_areas", "max_periods") if name in options]:
        options["max_periods"] = min(longest)
    elif "max_periods" in region.settings.get("scan", {}):
        options["max_periods"] = region.settings["scan"]["max_periods"]
    return zones_for(region, need, **options)


def baseline_options(values: Mapping[str, object]) -> dict[str, Any]:
    options = BASELINE.given(values)
    if "formula" in options:
        if "covariates" in options:
            raise InputError("Give --covariates or --formula, not both.")
        options["covariates"] = options.pop("formula")
    return options
