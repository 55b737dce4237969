"""From flags to zones and a baseline."""

from typing import Any

from bayescluster import checks
from bayescluster.cli.options import Group
from bayescluster.errors import InputError
from bayescluster.options import Flag

ZONES = Group(
    "Zones",
    {
        "max_share": Flag(
            float, "Of the population, else of the expected counts. Default 0.15.", "P"
        ),
        "max_areas": Flag(int, "The most areas in a zone.", "N"),
        "max_radius": Flag(float, "In the coordinates' unit, or km for degrees.", "R"),
        "max_periods": Flag(int, "The longest run of periods.", "N"),
        "centres": Flag(str, "Only around these areas.", "ID,ID"),
        "grid": Flag(float, "Around a grid of this spacing.", "STEP"),
        "shapes": Flag(str, "Add ellipses with these axis ratios.", "1.5,2,3"),
    },
)
BASELINE = Group(
    "Baseline",
    {
        "covariates": Flag(str, "Columns to adjust for; also year, month, weekday, trend.", "A,B"),
        "formula": Flag(str, "In their place, a formula. It is run as code.", "TEXT"),
        "family": Flag(str, "poisson (default), binomial, quasipoisson, negbin or zip.", "NAME"),
        "zero_covariates": Flag(str, "Covariates of the zero part of zip.", "A,B"),
        "group": Flag(str, "Groups with a random intercept.", "COL"),
    },
)


def build_zones(region: Any, values: dict[str, Any]) -> Any:
    """On a map, --max-periods is left for the scan; in a time series it caps the zones."""
    from bayescluster.zones.build import zones_for

    options = ZONES.given(values)
    if not region._counts.is_series:
        options = region.settings.get("zones", {}) | options
        options.pop("max_periods", None)
    elif longest := [options.pop(name) for name in ("max_areas", "max_periods") if name in options]:
        options["max_periods"] = min(longest)
    elif "max_periods" in region.settings.get("scan", {}):
        options["max_periods"] = region.settings["scan"]["max_periods"]
    if "centres" in options:
        options["centres"] = checks.names("", options["centres"])
    if values["shapes"] is not None:
        options |= {"shapes": checks.numbers("shapes", values["shapes"]), "angles": None}
    return zones_for(region, **options)


def baseline_options(values: dict[str, Any]) -> dict[str, Any]:
    options = BASELINE.given(values)
    options |= {
        name: checks.names("", options[name])
        for name in ("covariates", "zero_covariates")
        if name in options
    }
    if "formula" in options:
        if "covariates" in options:
            raise InputError("Give --covariates or --formula, not both.")
        options["covariates"] = options.pop("formula")
    return options
