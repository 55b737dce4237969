"""The scans by name, for callers that get the method and its options as data."""

from importlib import import_module
from typing import Any

from bayescluster.scan.runner import Scan

SCANS = {"glm": "GlmScan", "kulldorff": "KulldorffScan", "multiple": "MultipleScan"}


def scan_named(method: str) -> type[Scan[Any]]:
    """Only that one is imported."""
    return getattr(import_module(f"bayescluster.scan.{method}.scan"), SCANS[method])
