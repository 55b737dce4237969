"""The scans by name, for callers that get the method and its options as data."""

from typing import Any

from bayescluster.scan.glm.scan import GlmScan
from bayescluster.scan.kulldorff.scan import KulldorffScan
from bayescluster.scan.multiple.scan import MultipleScan
from bayescluster.scan.runner import Scan

SCANS: dict[str, type[Scan[Any]]] = {
    scan.method: scan for scan in (GlmScan, KulldorffScan, MultipleScan)
}
