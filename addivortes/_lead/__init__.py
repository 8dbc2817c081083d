"""Before the run: is there one term that explains most of y, and so should start first?

linear.py   whether y is a linear function of the columns, to rounding
smooth.py   whether a smooth term earns its place, by short runs from pilot.py
metric.py   that term's metric
centres.py  its centres, which complete its prior
vote.py     whether a row's neighbours tell its class

propensity.py prepares the one further term that the fit of a treatment has.
"""

from __future__ import annotations

import numpy as np

from addivortes._lead.linear import linear_lead
from addivortes._lead.smooth import smooth_lead
from addivortes._lead.vote import vote_prior
from addivortes._plan import Plan
from addivortes._plan.data import EncodedData
from addivortes._plan.model import Lead
from addivortes._runtime import blas


def find_lead(data: EncodedData, planned: Plan) -> tuple[EncodedData, Lead] | None:
    """Return any lead, with the data as it reads them: without noise, g and trends are straight."""
    options = planned.options
    # The other terms must be able to make way. And either lead carries a trend beyond the data.
    if not (options.adaptive and options.k == "auto" and options.linear):
        return None
    with blas.at_most(1):  # the last digits depend on its threads, and the draws must not
        found = linear_lead(data, options) or smooth_lead(data, planned)
        has_classes = data.family.class_count and data.problem.row_data.offset is None
        if not (has_classes and options.fine and planned.schedule.burn_in):
            return found
        if (vote := vote_prior(data, np.random.default_rng(options.seed))) is None:
            return found
        return data, Lead((vote, *(found[1].terms if found else ())))
