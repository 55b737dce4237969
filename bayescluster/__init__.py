"""Find disease clusters in counts by area.

The names below are the whole public interface. Each loads on first use, so that importing the
package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayescluster._version import __version__ as __version__
from bayescluster.errors import ClusterWarning as ClusterWarning
from bayescluster.errors import InputError as InputError

if TYPE_CHECKING:
    from bayescluster.baseline.baseline import fit_baseline as fit_baseline
    from bayescluster.bayes.fit import fit as fit
    from bayescluster.bayes.gamma import Gamma as Gamma
    from bayescluster.bayes.posterior.posterior import Posterior as Posterior
    from bayescluster.bayes.sensitivity_grid import sensitivity_grid as sensitivity_grid
    from bayescluster.comparison.agreement import compare as compare
    from bayescluster.comparison.scenarios import Scenario as Scenario
    from bayescluster.comparison.study import study as study
    from bayescluster.examples import example as example
    from bayescluster.region.region import Region as Region
    from bayescluster.region.satscan import read_satscan as read_satscan
    from bayescluster.saved import load as load
    from bayescluster.scan.glm.scan import glm_scan as glm_scan
    from bayescluster.scan.kulldorff.scan import kulldorff_scan as kulldorff_scan
    from bayescluster.scan.multiple.scan import multiple_scan as multiple_scan
    from bayescluster.scan.result import ScanResult as ScanResult
    from bayescluster.surveillance.monitor import monitor as monitor
    from bayescluster.zones.build import circular_zones as circular_zones
    from bayescluster.zones.build import elliptical_zones as elliptical_zones
    from bayescluster.zones.build import interval_zones as interval_zones
    from bayescluster.zones.zones import Zones as Zones

_HOMES = {
    "Region": "region.region",
    "read_satscan": "region.satscan",
    "example": "examples",
    "Zones": "zones.zones",
    "circular_zones": "zones.build",
    "elliptical_zones": "zones.build",
    "interval_zones": "zones.build",
    "fit": "bayes.fit",
    "Gamma": "bayes.gamma",
    "Posterior": "bayes.posterior.posterior",
    "sensitivity_grid": "bayes.sensitivity_grid",
    "fit_baseline": "baseline.baseline",
    "glm_scan": "scan.glm.scan",
    "kulldorff_scan": "scan.kulldorff.scan",
    "multiple_scan": "scan.multiple.scan",
    "ScanResult": "scan.result",
    "compare": "comparison.agreement",
    "Scenario": "comparison.scenarios",
    "study": "comparison.study",
    "monitor": "surveillance.monitor",
    "load": "saved",
}
__all__ = ["ClusterWarning", "InputError"]
__all__ += _HOMES


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bayescluster' has no attribute {name!r}")
    return getattr(import_module(f"bayescluster.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
