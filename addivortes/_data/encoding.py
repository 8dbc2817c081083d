"""The learnt map from the user's table to the sampler's matrix."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._core.geometry import ColumnKind, Geometry
from .._messages import column_label, listed, quoted, warn
from .categories import CategoryEncoder, LevelEncoder, MissingIndicator, PositionEncoder
from .encoder import Encoder
from .formula import Formula
from .formula_syntax import chosen_columns
from .learning import learn_encoders, missing_error
from .level_means import LevelMeans, learn_level_means
from .levels import Level
from .options import EncodingOptions
from .pairs import LEAST_FREEDOM, MOST_SEARCHED, Codes, Pair, learn_pairs
from .records import field, items, reading, require
from .scaling import MAX_REACH, NumericEncoder
from .seasons import DateEncoder
from .spheres import AngleEncoder, check_saved_spheres
from .tables import Column, Table, respelt
from .values import Labels, Numbers, as_numbers, read_column, read_labels

_SAVED_KINDS: dict[str, type[Encoder]] = {
    "numeric": NumericEncoder,
    "date": DateEncoder,
    "position": PositionEncoder,
    "category": CategoryEncoder,
    "levels": LevelEncoder,
    "angle": AngleEncoder,
    "missing": MissingIndicator,
}


class Encoding:
    """How each training column became encoded columns.

    `columns` holds the user's names, dropped columns included, and `source` gives each encoded
    column's position in it. `named` is false if the training table had no names of its own.
    The columns of `level_means` and then those of `pairs` come last, each with its (first)
    category as its source. `signs` holds those of `monotone`, by position.
    """

    formula: Formula | None = None  # which makes `columns` from the user's table
    spare = 0  # so many further columns of a table without names are ignored

    def __init__(
        self,
        columns: Sequence[str],
        named: bool,
        allow_missing: bool,
        encoders: Sequence[Encoder],
        pairs: Sequence[Pair] = (),
        level_means: Sequence[LevelMeans] = (),
        signs: Mapping[int, int] | None = None,
    ) -> None:
        self.columns = tuple(columns)
        self.named = named
        self.pairs, self.level_means = tuple(pairs), tuple(level_means)
        self._allow_missing = allow_missing
        self._encoders = tuple(encoders)
        self._main = {e.source: e for e in encoders if not isinstance(e, MissingIndicator)}
        self.signs = {s: sign for s, sign in (signs or {}).items() if s in self._main}
        own_features = [encoder.features() for encoder in encoders]
        sources = [encoder.source for encoder in encoders]
        plain = [(s, each) for s, own in zip(sources, own_features, strict=True) for each in own]
        names = [columns[source] + feature.suffix for source, feature in plain]
        own_features += [means.features(names) for means in level_means]
        own_features += [[pair.feature(columns)] for pair in pairs]
        sources += [plain[means.level_column][0] for means in level_means]
        widths = [len(features) for features in own_features]
        self._starts = np.cumsum([0, *widths])
        self.source = np.repeat(sources + [pair.first for pair in pairs], widths)
        suffixes, kind, location, extent, sphere = zip(
            *(feature for features in own_features for feature in features), strict=True
        )
        self.encoded_names = tuple(
            columns[source] + suffix for source, suffix in zip(self.source, suffixes, strict=True)
        )
        self.geometry = Geometry(
            kind=np.array(kind, np.int32),
            location=np.array(location, np.float64),
            extent=np.array(extent, np.float64),
            sphere=np.array(sphere, np.int32),
            pairs=len(pairs),
            signs={
                column: self.signs[source]
                for column, source in enumerate(self.source.tolist())
                if source in self.signs and kind[column] != ColumnKind.INDICATOR
            },
        )

    @classmethod
    def learn(
        cls,
        x: object,
        options: EncodingOptions,
        *,
        trends: bool = False,
        level_means: bool = False,
        lenient: bool = False,
        seasons: bool = False,
    ) -> Encoding:
        """`trends` gives each numeric column a second one, and with `level_means` it may get more.

        `lenient` leaves identifiers out and reads numerals as numbers, with a warning.
        `seasons` gives dates their places in the year, the week and the day.
        """
        table = Table.of(x)
        options.refuse_count_of_members(table.names)
        encoders = learn_encoders(table, options, trends, lenient, seasons)
        own = table.names, table.named, options.missing == "indicate", encoders
        plain = cls(*own, signs=options.signs(table.names))
        pairs = plain._learn_pairs(table) if options.grouped and options.cat_onehot else ()
        return cls(*own, pairs, plain._learn_level_means(table) if level_means else (), plain.signs)

    @property
    def group_columns(self) -> list[int]:
        """The encoded columns that hold the codes of grouped categories which have no order."""
        starts = zip(self._encoders, self._starts.tolist(), strict=False)
        return [start for e, start in starts if isinstance(e, LevelEncoder) and not e.ordered]

    @property
    def seasons(self) -> dict[str, tuple[str, ...]]:
        """The cycles of each date that has any."""
        dates = (encoder for encoder in self._encoders if isinstance(encoder, DateEncoder))
        return {self.columns[encoder.source]: encoder.cycles for encoder in dates}

    def _learn_level_means(self, table: Table) -> list[LevelMeans]:
        if not (grouped := self.group_columns):
            return []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the fit encodes these rows again
            return learn_level_means(self.transform(table, "x"), self.geometry, grouped)

    def _learn_pairs(self, table: Table) -> list[Pair]:
        sizes = {s: len(e.levels) for s, e in self._main.items() if isinstance(e, CategoryEncoder)}
        sizes = {source: size for source, size in sizes.items() if source not in self.signs}
        largest = sorted(sizes, key=lambda source: -sizes[source])[:MOST_SEARCHED]
        # Missing values may add one level to each.
        if len(largest) < 2 or sizes[largest[0]] * sizes[largest[1]] < LEAST_FREEDOM:
            return []
        encoders = [encoder for encoder in self._encoders if encoder.source in largest]
        categories = Encoding(self.columns, self.named, self._allow_missing, encoders)
        matrix = categories.transform(table, "x")
        return learn_pairs({source: categories._codes(source, matrix) for source in largest})

    def _codes(self, source: int, matrix: NDArray[np.float32]) -> Codes:
        """Read a category's level back from its encoded columns."""
        own = np.flatnonzero(self.source[: self._starts[len(self._encoders)]] == source)
        if self.geometry.kind[own[0]] == ColumnKind.LEVEL:
            return np.asarray(matrix[own[0]], np.int64)
        codes = np.zeros(matrix.shape[1], np.int64)
        for code, indicator in enumerate(own, 1):
            codes[matrix[indicator] > 0] = code
        return codes

    def paired(self, matrix: NDArray[np.float32]) -> NDArray[np.float32]:
        """Fill in the columns of pairs from those of their categories, and return the matrix."""
        for place, pair in enumerate(self.pairs, len(matrix) - len(self.pairs)):
            matrix[place] = pair.encode(
                *(self._codes(s, matrix) for s in (pair.first, pair.second))
            )
        return matrix

    def keep_level_means(self, changed: NDArray[np.float32], given: NDArray[np.float32]) -> None:
        """A row that stays in its level keeps its means, though they were guessed from the row."""
        for column in np.flatnonzero(self.geometry.kind == ColumnKind.MEAN):
            level = int(self.geometry.location[column])
            np.copyto(changed[column], given[column], where=changed[level] == given[level])

    def with_straight_trends(self) -> Encoding:
        """Return a copy in which the linear term does not slow down beyond a column's bulk."""
        straight = copy.copy(self)
        straight._encoders = tuple(
            replace(each, reach=MAX_REACH) if isinstance(each, NumericEncoder) else each
            for each in self._encoders
        )
        return straight

    def behind(self, formula: Formula) -> Encoding:
        """Return this encoding, for the columns that the formula makes."""
        encoding = copy.copy(self)
        encoding.formula = formula
        return encoding

    def table(self, x: object, argument: str) -> Table:
        """View the user's rows, after any formula."""
        if self.formula is not None and not isinstance(x, Table):
            x = self.formula.frame(x, [self.columns[s] for s in np.unique(self.source)], argument)
        return Table.of(x, argument, self.columns)

    def transform(self, x: object, argument: str = "newdata") -> NDArray[np.float32]:
        """Return the encoded matrix, (encoded columns, rows)."""
        table = self.table(x, argument)
        positions = self._positions(table, argument)
        matrix = np.zeros((len(self.source), table.rows), np.float32)
        incomplete = set()
        for index, encoder in enumerate(self._encoders):
            label = column_label(self.columns[encoder.source], argument)
            column = self._read(encoder.source, table.column(positions[encoder.source]), label)
            encoder.encode(column, label, matrix[self._starts[index] : self._starts[index + 1]])
            if encoder.source not in incomplete and column.missing.any():
                incomplete.add(encoder.source)
                if isinstance(column, Numbers) and column.gaps:
                    warn(
                        f"{label} holds {listed(column.gaps)}, read as missing. If that stands "
                        "for a value, replace it with a finite one."
                    )
        self._report_missing(incomplete, argument)
        return self.completed(matrix)

    def completed(self, matrix: NDArray[np.float32]) -> NDArray[np.float32]:
        """Fill in the columns that follow from the others, and return the matrix."""
        self._add_level_means(matrix)
        return self.paired(matrix)

    def new_levels(self, x: object, matrix: NDArray[np.float32]) -> dict[int, NDArray[np.intp]]:
        """Number the unseen levels and pairs from 1, since they share a code in their column."""
        categories = self.geometry.categories.tolist()
        sources = {column: [self.source[column]] for column in categories}
        pairs = enumerate(self.pairs, len(matrix) - len(self.pairs))
        sources |= {column: [pair.first, pair.second] for column, pair in pairs}
        found, given = {}, None
        for column, own in sources.items():
            is_new = matrix[column] == self.geometry.extent[column] - 1 - (column in categories)
            if is_new.any():
                given = given or dict(self.used_columns(x, "x"))
                codes = [read_labels(given[self.columns[each]], "`x`").codes for each in own]
                numbers = np.unique(codes, axis=1, return_inverse=True)[1].ravel()
                found[column] = (numbers + 1) * is_new
        return found

    def _add_level_means(self, matrix: NDArray[np.float32], of: int | None = None) -> None:
        for index, means in enumerate(self.level_means, len(self._encoders)):
            if of in (None, means.level_column):
                matrix[self._starts[index] : self._starts[index + 1]] = means.encode(matrix)

    def set_levels(self, matrix: NDArray[np.float32], level_column: int, codes: Any) -> None:
        """Move encoded rows into other levels of a grouped category, with those levels' means."""
        matrix[level_column] = codes
        self._add_level_means(matrix, level_column)

    def contrasts(self, name: str) -> Iterator[tuple[str, slice, NDArray[np.float32], float]]:
        """Yield what a column's slopes compare: encoded columns, two values, and their distance."""
        if (encoder := self._main.get(self.position(name))) is None:
            return
        own = slice(*self._starts[self._encoders.index(encoder) :][:2])
        ends = np.zeros((own.stop - own.start, 2), np.float32)
        if isinstance(encoder, NumericEncoder):
            shares = (0.1, 0.9) if len(encoder.knots) > 2 else (0, 1)
            values = np.interp(shares, encoder.ranks, encoder.knots)
            encoder.encode(Numbers(values, encoder.unit), name, ends)
            yield name, own, ends, float(np.ptp(values))
        elif self.geometry.kind[own.start] == ColumnKind.INDICATOR:
            for column in range(own.start, own.stop):
                ends[:, 1] = self.geometry.extent[own] * (np.arange(own.start, own.stop) == column)
                yield self.encoded_names[column], own, ends, 1.0

    def used_columns(self, x: object, argument: str) -> Iterator[tuple[str, Column]]:
        """Yield each column in use as the user gave it, under its name in training."""
        table = self.table(x, argument)
        for source, position in self._positions(table, argument).items():
            yield self.columns[source], table.column(position)

    def read_columns(
        self, x: object, argument: str
    ) -> Iterator[tuple[str, Column, Numbers | Labels]]:
        """As `used_columns`, with each also read as the kind that it was in training."""
        table = self.table(x, argument)
        for source, position in self._positions(table, argument).items():
            name, column = self.columns[source], table.column(position)
            yield name, column, self._read(source, column, column_label(name, argument))

    def select(self, columns: object, argument: str) -> NDArray[np.intp]:
        """Return the encoded columns that come from names, 0-based positions or a formula."""
        several = isinstance(columns, Iterable) and not isinstance(columns, str | bytes)
        chosen = list(columns) if several else [columns]  # type: ignore[call-overload]
        if (
            len(chosen) == 1
            and str(chosen[0]).lstrip()[:1] == "~"
            and chosen[0] not in self.columns
        ):
            chosen = chosen_columns(str(chosen[0]), self.columns, argument)
        sources = [self.position(column, argument) for column in chosen]
        selected = np.flatnonzero(np.isin(self.source, sources))
        if len(selected) == 0:
            raise ValueError(
                f"{quoted(argument)} selects no column that varies. Choose from "
                f"{listed(self.columns[source] for source in np.unique(self.source))}."
            )
        return selected

    def position(self, column: object, argument: str = "column") -> int:
        """Return the position in `columns` of a name, or of a 0-based position."""
        if not isinstance(column, str):
            return _checks.whole(column, argument, maximum=len(self.columns) - 1)
        if column not in self.columns:
            raise ValueError(
                f"{quoted(argument)} names {column!r}, but the columns are "
                f"{listed(self.columns, 20)}."
            )
        return self.columns.index(column)

    def levels(self, column: str | int) -> list[Level] | None:
        """Return a categorical column's levels, the reference first; None for other columns."""
        encoder = self._main.get(self.position(column))
        return list(encoder.levels) if isinstance(encoder, CategoryEncoder) else None

    def level_column(self, column: str) -> int | None:
        """Return the encoded column that holds a grouped category's codes; None for any other."""
        own = self.geometry.categories
        return next(iter(own[self.source[own] == self.position(column)].tolist()), None)

    def far_outside(self, matrix: NDArray[np.float32], ranges: float) -> dict[str, int]:
        """Count each numeric column's rows that lie so many of its training ranges outside it."""
        columns = np.flatnonzero(self.geometry.kind == ColumnKind.NUMERIC)
        if not matrix.size:
            return {}
        is_far = np.maximum(matrix.max(axis=1), -matrix.min(axis=1))[columns] > ranges + 0.5
        return {
            self.columns[self.source[column]]: int(np.sum(abs(matrix[column]) > ranges + 0.5))
            for column in columns[is_far]
        }

    def range(self, source: int) -> tuple[float, float]:
        """Return a numeric column's least and greatest training value."""
        encoder = self._main[source]
        assert isinstance(encoder, NumericEncoder)
        return encoder.knots[0], encoder.knots[-1]

    def to_json(self) -> dict[str, Any]:
        kinds = {encoder_type: kind for kind, encoder_type in _SAVED_KINDS.items()}
        return {
            "columns": list(self.columns),
            "named": self.named,
            "allow_missing": self._allow_missing,
            "encoders": [{"kind": kinds[type(e)], **e.to_json()} for e in self._encoders],
            **({"pairs": [pair.to_json() for pair in self.pairs]} if self.pairs else {}),
            **(
                {"level_means": means} if (means := [m.to_json() for m in self.level_means]) else {}
            ),
            **({"signs": [*map(list, self.signs.items())]} if self.signs else {}),
            **({"spare": self.spare} if self.spare else {}),
            **({} if self.formula is None else {"formula": self.formula.to_json()}),
        }

    @classmethod
    def from_json(cls, record: Any) -> Encoding:
        with reading("encoding"):
            columns = items(record, "columns", str)
            encoders = [
                _SAVED_KINDS[field(saved, "kind", str)].from_json(saved)
                for saved in items(record, "encoders", dict)
            ]
            require(len(set(columns)) == len(columns), "a column name is repeated")
            require(encoders, "it has no encoded column")
            require(all(0 <= e.source < len(columns) for e in encoders), "a column is unknown")
            roles = {(e.source, isinstance(e, MissingIndicator)) for e in encoders}
            require(len(roles) == len(encoders), "a column is encoded twice")
            check_saved_spheres(encoders)
            named, allow_missing = (field(record, key, bool) for key in ("named", "allow_missing"))
            pairs = list(
                map(Pair.from_json, items(record, "pairs", dict) if "pairs" in record else ())
            )
            categories = {e.source for e in encoders if isinstance(e, CategoryEncoder)}
            require(all({p.first, p.second} <= categories for p in pairs), "a pair is unknown")
            saved = items(record, "level_means", dict) if "level_means" in record else ()
            means = list(map(LevelMeans.from_json, saved))
            kinds = dict(enumerate(own.kind for e in encoders for own in e.features()))
            for own in means:
                require(kinds.get(own.level_column) == ColumnKind.LEVEL, "a category is unknown")
                require({*own.columns, *own.predictors} <= kinds.keys(), "a column is unknown")
            signs = dict(items(record, "signs", tuple[int, ...])) if "signs" in record else {}  # type: ignore[arg-type, var-annotated]
            require({*signs.values()} <= {1, -1}, "a sign is not 1 or -1")
            encoding = cls(columns, named, allow_missing, encoders, pairs, means, signs)
            encoding.spare = field(record, "spare", int) if "spare" in record else 0
            if "formula" in record:
                encoding.formula = Formula.from_json(record["formula"])
            return encoding

    def _read(self, source: int, column: Column, label: str) -> Numbers | Labels:
        """Read a column as the kind that it was in training."""
        encoder = self._main.get(source)
        if isinstance(encoder, CategoryEncoder):
            return read_labels(column, label)
        if isinstance(encoder, NumericEncoder):
            return encoder.read(column, label, gaps=self._allow_missing)
        read = read_column(column, label)
        if encoder is None and isinstance(read, Numbers):
            return as_numbers(read, label, gaps=self._allow_missing)
        return read

    def _positions(self, table: Table, argument: str) -> dict[int, int]:
        """Find each column in use: by name if both tables have names, else by position."""
        needed = {encoder.source: self.columns[encoder.source] for encoder in self._encoders}
        found = {name: position for position, name in enumerate(table.names)}
        if self.named and table.named and not found.keys() >= set(needed.values()):
            found |= respelt(self.columns, table.names)
        absent = [name for name in needed.values() if name not in found]
        # pandas numbers the columns of a frame that was given no names.
        numbered = table.names == tuple(map(str, range(len(table.names))))
        shares_names = not found.keys().isdisjoint(self.columns)
        if table.named and (not absent or (self.named and (shares_names or not numbered))):
            if absent:
                raise ValueError(
                    f"{quoted(argument)} lacks columns that the model was fitted on: "
                    f"{listed(absent, 20)}. Add them; its own are {listed(table.names)}."
                )
            table.refuse_duplicates(list(needed.values()), argument)
            return {source: found[name] for source, name in needed.items()}
        if len(table.names) not in (len(self.columns), len(self.columns) + self.spare):
            raise ValueError(
                f"{quoted(argument)} has {len(table.names)} column(s), but the model was fitted on "
                f"{len(self.columns)}. Give the same columns in the same order."
            )
        return {source: source for source in needed}

    def _report_missing(self, incomplete: set[int], argument: str) -> None:
        indicated = {e.source for e in self._encoders if isinstance(e, MissingIndicator)}
        names = [self.columns[source] for source in sorted(incomplete - indicated)]
        if names and not self._allow_missing:
            raise missing_error(names, argument)
        # A missing level of a grouped category is as a new one, which the predictions allow for.
        grouped = {self.columns[e.source] for e in self._encoders if isinstance(e, LevelEncoder)}
        if names := [name for name in names if name not in grouped]:
            warn(
                f"{quoted(argument)} has missing values in {listed(names)}, which had none in "
                "training. They are filled with the training median or the reference level, and "
                "the predictions do not allow for that."
            )
