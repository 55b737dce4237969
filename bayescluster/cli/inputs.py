"""From the command line's text to regions, zones and keywords."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bayescluster import checks
from bayescluster.cli.options import BASELINE, DATA, FORMAT, ZONES
from bayescluster.errors import InputError


def names(text: str) -> list[str]:
    """Split at commas; a name that holds one goes in double quotes."""
    return [
        name.strip()
        for row in csv.reader(text.splitlines(), skipinitialspace=True)
        for name in row
        if name.strip()
    ]


def numbers(option: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"--{option.replace('_', '-')} takes numbers split by commas, not {text!r}."
        ) from None


def read_region(source: Path, values: dict[str, Any]) -> Any:
    from bayescluster.region.satscan import open_region

    options = DATA.given(values) | FORMAT.given(values)
    options |= {
        name: names(options[name]) for name in ("strata", "study_period") if name in options
    }
    summed = options.pop("sum_over", None)
    region = open_region(source, options)
    return region if summed is None else region.sum_over(summed)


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
        options["centres"] = names(options["centres"])
    if values["shapes"] is not None:
        options |= {"shapes": numbers("shapes", values["shapes"]), "angles": None}
    return zones_for(region, **options)


def baseline_options(values: dict[str, Any]) -> dict[str, Any]:
    options = BASELINE.given(values)
    options |= {
        name: names(options[name]) for name in ("covariates", "zero_covariates") if name in options
    }
    if "formula" in options:
        if "covariates" in options:
            raise InputError("Give --covariates or --formula, not both.")
        options["covariates"] = options.pop("formula")
    return options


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


def grid_values(option: str, text: str) -> list[Any]:
    if option == "buffer":
        return [checks.choice("--buffer", word, ["no", "yes"]) == "yes" for word in names(text)]
    return names(text) if option == "zone_prior" else numbers(option, text)


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install 'dask[distributed]'"
        ) from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Check the address."
        ) from None
    with client:
        yield client
