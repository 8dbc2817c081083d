"""Time to fit on one core: 1,200 sweeps of 200 mean and 40 variance tessellations or trees.

The comparison with bartz has no variance ensemble.
"""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator

from report import Benchmark, Result
from timing import bartz_fit, cars, case2, our_fit, ratio, stochtree_fit


def measure(args: Namespace) -> Iterator[Result]:
    for workload, target in ((cars(args), 40), (case2(args, 10_000), 60)):
        if workload is None:
            continue
        theirs, ours = stochtree_fit(workload).seconds, our_fit(workload).seconds
        yield ratio(f"stochtree / ours, {workload.name}", theirs, ours, at_least=target)
        theirs, ours = bartz_fit(workload).seconds, our_fit(workload, 0).seconds
        yield ratio(f"bartz / ours with `m_var=0`, {workload.name}", theirs, ours, at_least=5)


main = Benchmark("Time to fit, on one core", measure, ("stochtree", "bartz"))

if __name__ == "__main__":
    main()
