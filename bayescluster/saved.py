"""Reopening saved results."""

from pathlib import Path

from bayescluster.bayes.posterior.posterior import Posterior
from bayescluster.reading.files import PathLike, reading
from bayescluster.scan.result import ScanResult
from bayescluster.storage.archive import read_archive


def load(folder: PathLike) -> Posterior | ScanResult:
    """Reopen a fit or a scan from the folder that `save` or the command line wrote."""
    place = Path(folder).expanduser()
    kind, content = read_archive(place)
    with reading(place, "a saved result"):
        return (Posterior if kind == "posterior" else ScanResult).restore(content)
