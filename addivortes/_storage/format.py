"""The file format: what a fit and a checkpoint hold, under which names. See docs/saving.md.

Options, priors, moves and traces are stored by name, and an absent one takes its default, so adding
any of them needs nothing here. Renaming one, or changing its meaning, needs a step in legacy/.
"""

from __future__ import annotations

import dataclasses
import io
from collections.abc import Mapping, Sequence
from typing import IO, Any, TypeVar

import numpy as np

from addivortes import _checks
from addivortes._data import Encoding
from addivortes._data.checksums import checksums_from_json
from addivortes._data.classes import MAX_CLASSES
from addivortes._data.records import field, items, reading
from addivortes._data.rows import KNOWN
from addivortes._families import FAMILIES, family_class
from addivortes._families.choice import OtherFamilyError, Parametric
from addivortes._plan import Plan
from addivortes._plan.model import Model
from addivortes._plan.options import Options
from addivortes._plan.presets import PRESETS
from addivortes._record.record import FitRecord, Likeness, Training
from addivortes._sampling import constant, level_slopes, propensity, smooth, vote  # noqa: F401 (so that TERMS has them)
from addivortes._sampling.ensemble_kinds import VariancePrior
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.prior import Predictor, Prior
from addivortes._sampling.result import ChainResult, ChainState
from addivortes._sampling.steps import Phases, Schedule, Steps
from addivortes._sampling.terms import TERMS, Arrays, TermPrior, checked, require
from addivortes._storage import archive, packing
from addivortes._storage.legacy.upgrades import FORMAT_VERSION, Header, upgrade

T = TypeVar("T")

# Every chain has these. Any later trace may be absent.
TRACES = (
    "sigma log_likelihood cells_mean cells_sd dimensions_mean variance_cells_mean "
    "variance_dimensions_mean k level"
)


def write(file: IO[bytes], kind: archive.Kind, header: Header, arrays: Arrays) -> None:
    header = {"format_version": FORMAT_VERSION, "kind": kind, **header}
    archive.write(file, header, arrays, tightly="contents" in header)


def read(file: IO[bytes], kind: archive.Kind, source: str) -> tuple[Header, Arrays]:
    """Return the content as the present version has it. Errors call the file `source`."""
    header, arrays = archive.read(file, kind, FORMAT_VERSION, source)
    with archive.reporting_damage(source):
        if "contents" in header:
            arrays = packing.unpack(header.pop("contents"), arrays["packed"])
        upgrade(header, arrays)
    return header, arrays


def write_fit(fit: FitRecord, file: IO[bytes], estimator: Header | None = None) -> None:
    """`estimator` describes one that holds the fit."""
    training, chains = fit.training, fit.posterior.chains
    header = plan_to_json(fit.plan) | ({"estimator": estimator} if estimator else {})
    header["training"] = {key: getattr(training, key) for key in ("rows", "score", "fingerprint")}
    if training.brier is not None:
        header["training"]["brier"] = training.brier
    if training.known:
        header["training"]["known"] = training.known
    if training.serial_column:
        header["training"]["serial_column"] = training.serial_column
    if training.cost:
        header["training"]["cost"] = training.cost
    probe = {} if training.probe is None else {"probe": training.probe}
    drift = {} if fit.posterior.drift is None else {"drift": fit.posterior.drift}
    header["has_drift"] = bool(drift)
    sums, limits = likeness_to_parts(training.likeness)
    arrays = probe | drift | limits | chains_to_arrays(chains)
    if training.cost:  # it was made small, so its size matters more than the time to write it
        header["contents"], packed = packing.pack(arrays)
        arrays = {"packed": packed}
    write(file, "fit", header | sums, arrays)


def read_fit(file: IO[bytes], source: str, family: object = None) -> FitRecord:
    """`family` is needed only if it holds a function."""
    return read_model(file, source, family)[0]


def read_model(file: IO[bytes], source: str, family: object) -> tuple[FitRecord, Any]:
    """Return the fit, and the unchecked description of any estimator that held it."""
    header, arrays = read(file, "fit", source)
    fit = _fit_of(header, arrays, source)
    try:
        fit = dataclasses.replace(fit, plan=fit.plan.with_function(family))
    except OtherFamilyError:
        fault = "A file holds no code" if family is None else "This `family` is not that one"
        raise ValueError(
            f"{source} was fitted with {fit.options.family!r}. {fault}: pass the Parametric of "
            "the fit to load, as `family`."
        ) from None
    return fit, header.get("estimator")


def _fit_of(header: Header, arrays: Arrays, source: str) -> FitRecord:
    with archive.reporting_damage(source):
        _, model, _, schedule = plan = plan_from_json(header)
        encoding, family, prior = model
        columns = len(encoding.geometry)
        training = _training(header["training"], arrays, columns)
        training = training._replace(likeness=likeness_from_parts(header, arrays))
        drift = None
        if "has_drift" in header and field(header, "has_drift", bool):
            drift = checked(arrays, "drift", np.float64, prior.outputs, columns)
            require(np.all(np.abs(arrays.pop("drift")) < 1e15), "drift")
        rows = None if training.probe is None else training.rows
        started = chains_from_arrays(arrays, model, schedule, rows)
        chains = tuple(c for c in started if c is not None and c.sweeps == schedule.sweeps)
        if len(chains) != schedule.chains:
            raise ValueError("a chain is missing or unfinished")
        posterior = Posterior(encoding.geometry, prior, chains, drift)
        family.noise_variance(posterior)  # a checkpoint may lack what this reads, but not a fit
        return FitRecord(plan, posterior, training)


def plan_to_json(plan: Plan) -> Header:
    options, (encoding, family, prior), steps, schedule = plan
    return {
        "options": _plain(options) | {"checkpoint": None},  # a file does not carry that path
        "encoding": encoding.to_json(),
        "response": {"family": family.name, **family.to_json()},
        # The outputs are alike, so the last stands for them all.
        "prior": _plain(prior, predictors=prior.predictors[prior.outputs - 1 :]),
        "steps": _plain(steps),
        "schedule": _plain(schedule),
    }


def plan_from_json(header: Header) -> Plan:
    options, schedule = run_from_json(header)
    encoding = Encoding.from_json(header["encoding"])
    _known(FAMILIES, name := field(header["response"], "family", str), "family")
    with reading("response"):
        family = family_class(name).from_json(header["response"])
    prior = _prior(header["prior"])
    names = [each.name for each in prior.predictors]
    is_unasked = prior.heteroscedastic and not options.variance_members
    shaping = [*family.shaping] if prior.has_parts or not prior.learns_noise else []
    if (prior.outputs, names[prior.outputs :]) != (family.outputs, shaping) or is_unasked:
        raise ValueError("its prior does not match its response and options")
    for term in prior.terms:
        term.check_columns(encoding.geometry)
    steps = _build(Steps, field(header, "steps", dict))
    return Plan(options, Model(encoding, family, prior), steps, schedule)


def run_from_json(header: Header) -> tuple[Options, Schedule]:
    """Return the part of the plan that checkpoints of every version hold."""
    options = _build(Options, field(header, "options", dict), checkpoint=None)
    _known(PRESETS, options.preset, "preset")
    phases = _build(Phases, field(header["schedule"], "phases", dict))
    return options, _build(Schedule, header["schedule"], phases=phases)


def likeness_to_parts(likeness: Likeness | None) -> tuple[Header, Arrays]:
    if likeness is None:
        return {}, {}
    sums, limits = likeness
    # Without censoring, one of the two limits says it all.
    if limits is not None and np.array_equal(*limits.T):
        limits = limits[:, :1]
    header = {"checksums": sums, "has_limits": limits is not None}
    return header, {} if limits is None else {"limits": np.ascontiguousarray(limits)}


def likeness_from_parts(header: Header, arrays: Arrays) -> Likeness | None:
    """Invert `likeness_to_parts`, and take its array out of `arrays`."""
    if "checksums" not in header:
        return None
    limits = arrays.pop("limits") if field(header, "has_limits", bool) else None
    if limits is not None:
        require(limits.dtype == np.float64 and limits.shape[1:] in ((1,), (2,)), "limits")
        limits = np.column_stack([limits[:, 0], limits[:, -1]])
        require(np.all(limits[:, 0] <= limits[:, 1]), "limits")
    return Likeness(checksums_from_json(header["checksums"]), limits)


def to_bytes(fit: FitRecord) -> bytes:
    write_fit(fit, buffer := io.BytesIO())
    return buffer.getvalue()


def from_bytes(content: bytes | bytearray, family: object = None) -> FitRecord:
    return read_fit(io.BytesIO(content), "The serialised fit", family)


def chains_to_arrays(chains: Sequence[ChainResult | None]) -> Arrays:
    arrays = {}
    for index, chain in enumerate(chains):
        if chain is None:
            continue
        groups: dict[str, Arrays] = {"trace": chain.trace, "moves": chain.moves}
        groups |= _by_part("draws", chain.terms, chain.family)
        if (state := chain.state) is not None:
            groups["last"] = {"generator": state.generator, "fitted_sums": state.fitted_sums}
            groups |= _by_part("last", state.terms, state.family)
        arrays[f"chain{index}/schedule"] = np.array([chain.burn_in, chain.thinning], np.int64)
        for group, own in groups.items():
            arrays |= {f"chain{index}/{group}.{name}": array for name, array in own.items()}
    return arrays


def chains_from_arrays(
    arrays: Arrays, model: Model, schedule: Schedule, rows: int | None
) -> list[ChainResult | None]:
    """Return each chain, checked, or None if it has not started. With no `rows` it has no state."""
    if arrays and len(arrays) < len(model.prior.terms):
        raise ValueError("it has fewer arrays than terms")
    chains: dict[str, dict[str, Arrays]] = {f"chain{i}": {} for i in range(schedule.chains)}
    for path, array in arrays.items():
        chain, _, name = path.partition("/")
        if chain not in chains:
            raise ValueError(f"{path} belongs to none of its {schedule.chains} chains")
        group, _, name = name.rpartition(".")
        chains[chain].setdefault(group, {})[name] = array
    return [_chain(groups, model, schedule, rows) if groups else None for groups in chains.values()]


def _by_part(prefix: str, terms: Sequence[Arrays], family: Arrays) -> dict[str, Arrays]:
    return {f"{prefix}.{part}": own for part, own in [*enumerate(terms), ("family", family)]}


def _chain(
    groups: dict[str, Arrays], model: Model, schedule: Schedule, rows: int | None
) -> ChainResult:
    family, prior, columns = model.family, model.prior, len(model.encoding.geometry)

    def parts(prefix: str) -> tuple[tuple[Arrays, ...], Arrays]:
        terms = tuple(groups[f"{prefix}.{index}"] for index in range(len(prior.terms)))
        return terms, groups.get(f"{prefix}.family", {})

    trace, moves, state = groups["trace"], groups.get("moves", {}), None
    for name in {*trace, *TRACES.split()}:
        checked(trace, name, np.float64, trace["sigma"].size)
    require(np.all((trace["level"] > 1e-37) & (trace["level"] < 1e37)), "level")
    for name in moves:
        require(np.all(checked(moves, name, np.int64, len(prior.terms), 2) >= 0), name)
    burn_in, thinning = checked(groups[""], "schedule", np.int64, 2).tolist()
    thinnings = {schedule.thinning_by(stop) for stop in (*schedule.checks, schedule.sweeps)}
    is_too_long = trace["sigma"].size > schedule.sweeps
    if burn_in != schedule.burn_in or thinning not in thinnings or is_too_long:
        raise ValueError("a chain's length does not match the schedule")
    if rows is not None:
        state = ChainState(
            *parts("last"),
            checked(groups["last"], "generator", np.uint64, 4),
            checked(groups["last"], "fitted_sums", np.float64, prior.outputs, rows),
        )
        family.check_state(state.family, rows)
        for term, own in zip(prior.terms, state.terms, strict=True):
            term.check_state(own, columns)
    chain = ChainResult(burn_in, thinning, *parts("draws"), trace, moves, state)
    family.check_draws(chain.family, chain.draws)
    for own in (chain.family, *([state.family] if state else [])):
        require(("open" in own) == prior.has_parts, "open")
    for term, own in zip(prior.terms, chain.terms, strict=True):
        term.check_draws(own, chain.draws, columns)
    return chain


def _training(record: Any, arrays: Arrays, columns: int) -> Training:
    """Take any probe rows out of `arrays`, and return them with the rest of the record."""
    rows, fingerprint = _checks.whole(record["rows"], "rows", 1), field(record, "fingerprint", str)
    probe = arrays.pop("probe") if fingerprint else None
    if probe is not None:
        is_matrix = probe.dtype == np.float32 and probe.ndim == 2 and len(probe) == columns
        if not (is_matrix and 1 <= probe.shape[1] <= rows and np.isfinite(probe).all()):
            raise ValueError("its probe rows do not match its encoding")
    score = _checks.number(record["score"], "score", at_least=0)
    brier = _checks.number(record["brier"], "brier", at_least=0) if "brier" in record else None
    known = items(record, "known", str) if "known" in record else ()
    require(set(known) <= set(KNOWN), "known")
    serial = field(record, "serial_column", str) if "serial_column" in record else ""
    cost = _checks.number(record.get("cost", 0.0), "cost", at_least=0)
    return Training(rows, score, fingerprint, probe, brier, None, known, serial, cost)


def _prior(record: Any) -> Prior:
    def term(saved: Any, kinds: Mapping[str, type[T]]) -> T:
        kind = _known(kinds, field(saved, "term", str), "term")
        return _build(kind, {name: value for name, value in saved.items() if name != "term"})

    def predictor(saved: Any) -> Predictor:
        terms = tuple(term(each, TERMS) for each in items(saved, "terms", dict))
        return _build(Predictor, saved, terms=terms)

    predictors = tuple(map(predictor, items(record, "predictors", dict)))
    outputs = _checks.whole(record.get("outputs", 1), "outputs", 1, MAX_CLASSES)
    predictors = predictors[:1] * outputs + predictors[1:]
    variance, ensembles = record["variance"], {VariancePrior.name: VariancePrior}
    variance = None if variance is None else term(variance, ensembles)
    noise = tuple(term(saved, ensembles) for saved in record.get("level_noise", ()))
    return _build(Prior, record, predictors=predictors, variance=variance, level_noise=noise)


def _plain(value: Any, **instead: Any) -> Any:
    """Return a dataclass, or anything in one, in JSON's types."""
    if isinstance(value, tuple):
        return list(map(_plain, value))
    if isinstance(value, Parametric):
        return value.to_json()
    if not dataclasses.is_dataclass(value):
        return value
    named: Header = {"term": value.name} if isinstance(value, TermPrior) else {}
    fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value)} | instead
    return named | {name: _plain(each) for name, each in fields.items()}


def _build(kind: type[T], record: Header, **built: Any) -> T:
    """Invert `_plain` for one dataclass, which checks its own fields."""
    for name in record:
        _known(kind.__dataclass_fields__, name, "option")  # type: ignore[attr-defined]
    values = {name: tuple(v) if isinstance(v, list) else v for name, v in record.items()}
    return kind(**(values | built))


def _known(table: Mapping[str, T], name: str, what: str) -> T:
    if name not in table:
        raise archive.NewerError(f"the {what} {name[:40]!r}")
    return table[name]
