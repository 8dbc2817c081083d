"""Every speed and memory benchmark, in one process so that they share their fits."""

from __future__ import annotations

from importlib import import_module

import report

BENCHMARKS = (
    "fit_speed",
    "prediction_speed",
    "scaling",
    "row_cost",
    "model_cost",
    "thread_overhead",
    "saved_size",
    "import_time",
    "million_song",
    "large_defaults",
    "many_levels",
    "r_overhead",
    "reference_speed",
)

if __name__ == "__main__":
    parser = report.options(__doc__)
    parser.add_argument("--only", nargs="+", choices=BENCHMARKS, default=BENCHMARKS)
    args = parser.parse_args()
    for name in args.only:
        import_module(name).main(args)
