"""The time and the memory of `explain` on ames, beside shap's KernelExplainer on the same fit."""

from __future__ import annotations

import argparse
import time
import tracemalloc
from collections.abc import Iterator

import numpy as np
import report
import shap
import tables

from addivortes import AutoAddiVortes


def measure(args: argparse.Namespace) -> Iterator[report.Result]:
    split = tables.split("ames")
    fit = AutoAddiVortes(split.y_train, split.x_train, seed=1)
    background, rows = split.x_train[: 5 if args.quick else 100], split.x_test
    categories = background.select_dtypes("category")

    def codes(frame):
        return frame.assign(**{name: frame[name].cat.codes for name in categories}).to_numpy(float)

    def predict(matrix):
        frame = type(background)(matrix, columns=background.columns)
        for name, own in categories.items():
            frame[name] = own.array.from_codes(frame[name].astype(int), dtype=own.dtype)
        return fit.predict(frame)

    began = time.process_time()
    ours = fit.explain(rows[:10], background=background).values.to_numpy()
    seconds, began = (time.process_time() - began) / 10, time.process_time()
    explainer = shap.KernelExplainer(predict, codes(background))
    theirs = explainer.shap_values(codes(rows[:2]), l1_reg=False, silent=True)
    peer = (time.process_time() - began) / 2
    detail = f"{seconds:.2f} and {peer:.1f} CPU seconds a row"
    yield report.Result("KernelExplainer's time over ours", peer / seconds, 50, detail=detail)
    gap = (abs(ours[:2] - theirs).max(axis=1) / abs(theirs).max(axis=1)).max()
    yield report.Result("Largest difference, over the row's largest value", gap)

    peaks = []
    for count in (6, 48):
        tracemalloc.start()
        fit.explain(rows[:count], background=background[:20])
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    detail = f"{np.round(peaks).tolist()} MB in arrays"
    yield report.Result("Memory for eight times the rows", peaks[1] / peaks[0], detail=detail)


main = report.Benchmark("Explanations", measure, ("shap",))

if __name__ == "__main__":
    main()
