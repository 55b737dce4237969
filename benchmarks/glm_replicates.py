"""The space-time GLM scan's replicates beside Kulldorff's, on one core.

python benchmarks/glm_replicates.py [REPLICATES [MAX_AREAS [MAX_PERIODS]]]
"""

import sys
import time
import warnings

from workloads import country

import bayescluster as bc


def main(replicates=999, max_areas=50, max_periods=12):
    region = bc.Region(country(1000, 2, 104), time="period")
    zones = bc.circular_zones(region, max_areas=max_areas)
    scans = {
        "Kulldorff": (bc.kulldorff_scan, {}),
        "GLM": (bc.glm_scan, {}),
        "GLM, two covariates": (bc.glm_scan, {"covariates": "x + trend"}),
    }
    print(f"1,000 areas by 104 periods, zones of {max_areas} areas, windows of {max_periods}")
    seconds = {}
    for name, (scan, options) in scans.items():
        options |= {"seed": 1, "workers": 1, "progress": False}
        scan(region, zones, max_periods=1, start=104, replicates=19, **options)  # loads the kernels
        began = time.process_time()
        scan(region, zones, max_periods=max_periods, replicates=replicates, **options)
        seconds[name] = time.process_time() - began
        print(f"{name}: {seconds[name]:.1f} s, {seconds[name] / seconds['Kulldorff']:.2f} times")


if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.ClusterWarning)
    main(*map(int, sys.argv[1:]))
