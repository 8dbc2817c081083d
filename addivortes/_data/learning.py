"""Choose an encoder for each training column."""

from __future__ import annotations

from dataclasses import replace

from .._core.geometry import ColumnKind
from .._messages import column_label, listed, quoted, warn
from .categories import CategoryEncoder, LevelEncoder, MissingIndicator
from .encoder import Encoder
from .false_categories import IdentifierError, holds_numerals, holds_times, is_examined
from .options import CATEGORICAL, SPHERICAL, EncodingOptions
from .scaling import NumericEncoder
from .seasons import with_seasons
from .spheres import learn_sphere, read_angles
from .tables import Table
from .values import Labels, Numbers, as_numbers, read_column, read_labels


def learn_encoders(
    table: Table, options: EncodingOptions, trends: bool, lenient: bool, seasons: bool = False
) -> tuple[Encoder, ...]:
    """Return encoders in column order, each sphere at its last column, indicators at the end."""
    _refuse_empty(table)
    table.refuse_duplicates(table.names, "x")
    sphere_ending_at = {sources[-1]: sources for sources in options.spheres(table.names)}
    encoders: list[Encoder | None] = []
    angles: dict[int, Numbers] = {}
    incomplete: list[int] = []
    indicators: list[Encoder] = []
    identifiers: dict[str, IdentifierError] = {}
    spheres, gaps, signs = 0, options.missing == "indicate", options.signs(table.names)
    for source, metric in enumerate(options.metrics(table.names)):
        label, trusted = column_label(table.names[source], "x"), metric == CATEGORICAL
        column = (read_labels if trusted else read_column)(table.column(source), label)
        is_ordered = isinstance(column, Labels) and bool(column.order)
        if metric == SPHERICAL:
            _refuse_sign(source in signs, table.names[source])
            angles[source] = read_angles(column, label)
        elif isinstance(column, Numbers) or (
            not trusted and _is_measured(column, label, gaps, lenient)
        ):
            like_levels = isinstance(column, Labels) and not is_examined(column)
            column = as_numbers(column, label, gaps=gaps)
            numeric = NumericEncoder.learn(source, column, options.rank_share, label, trends)
            if numeric and seasons and source not in signs:
                numeric = with_seasons(numeric, column)
            encoders.append(numeric and replace(numeric, like_levels=like_levels))
        else:
            _refuse_sign(source in signs and not is_ordered, table.names[source])
            try:
                stated = {
                    "trusted": trusted,
                    "is_group": table.names[source] in options.group_names,
                    "is_monotone": source in signs,
                }
                category = CategoryEncoder.learn(source, column, options, label, **stated)
            except IdentifierError as error:
                if not lenient:
                    raise
                identifiers[table.names[source]] = error
                continue
            encoders.append(category)
        if source in sphere_ending_at:
            own_angles = {member: angles.pop(member) for member in sphere_ending_at[source]}
            sphere = learn_sphere(spheres, own_angles, table.names)
            encoders.extend(sphere)
            spheres += bool(sphere)
        if (missing := column.missing).any():
            incomplete.append(source)
            if not missing.all():
                indicators.append(MissingIndicator(source, options.cat_scaling))
    if incomplete and options.missing == "error":
        raise missing_error([table.names[source] for source in incomplete], "x")
    useful = (*(encoder for encoder in encoders if encoder is not None), *indicators)
    if identifiers and not useful:
        raise next(iter(identifiers.values()))
    if identifiers:
        warn(
            f"The fit leaves out {listed(identifiers, 20)} of {quoted('x')}: text that differs in "
            "most rows, as names and identifiers do, says nothing about a new row. Drop such a "
            "column, group "
            'its values, or keep it by giving it the metric "C" in `metric`.'
        )
    if not useful:
        raise ValueError(
            f"Every column of {quoted('x')} is constant ({listed(table.names)}), so none can "
            "explain `y`. Give at least one column that varies."
        )
    first = useful[0]
    if isinstance(first, LevelEncoder) and all(
        e.features()[-1].kind == ColumnKind.LEVEL for e in useful
    ):
        return replace(first, blank=True), *useful[1:]
    return useful


def _refuse_sign(has_sign: bool, name: str) -> None:
    if has_sign:
        raise ValueError(
            f"`monotone` names {name!r}, whose values have no order. Make it a number or an "
            "ordered category, or leave it out of `monotone`."
        )


def _is_measured(labels: Labels, label: str, gaps: bool, lenient: bool) -> bool:
    """Tell whether text stands for dates or numbers, rather than for levels."""
    if not (lenient and holds_numerals(labels, gaps=gaps)):
        return holds_times(labels, gaps=gaps)
    warn(
        f"{label} holds numbers as text, and is read as numbers. Convert it with "
        'pandas.to_numeric, or give it the metric "C" in `metric` if they are codes.'
    )
    return True


def missing_error(names: list[str], argument: str) -> ValueError:
    return ValueError(
        f"{quoted(argument)} has missing values (NaN) in {listed(names, 20)}. Fill or drop them, "
        "or fit "
        'with missing="indicate".'
    )


def _refuse_empty(table: Table) -> None:
    # Both keep the phrases that scikit-learn's conformance checks look for.
    if not table.names:
        raise ValueError(
            f"{quoted('x')} has 0 feature(s) (shape=({table.rows}, 0)) while a minimum of 1 is "
            "required. Give it at least one column."
        )
    if table.rows < 2:
        raise ValueError(
            f"{quoted('x')} has {table.rows} sample(s), and a fit needs at least 2 rows."
        )
