"""Seeded damage to our own files. The loader must refuse it, or give a fit that works."""

import copy
import io
import json
import tracemalloc
import zipfile
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
from numpy.lib import format as npy

import addivortes as av
from addivortes._storage import archive, format

FILES = sorted((Path(__file__).parents[1] / "saved").glob("*.fit"))
ODD_JSON = [None, True, -1, 0, 1, 2, 255, 2**31, 10**30, 0.5, -1e308, 1e308, "", "x", [], [1], {}]
QUICK = ("v1-regression", "v2-censored", "v2-three-classes", "v3-spheres")


@pytest.fixture(
    params=[
        pytest.param(path, marks=[pytest.mark.slow] * (path.stem not in QUICK)) for path in FILES
    ],
    ids=lambda path: path.stem,
)
def content(request):
    return request.param.read_bytes()


@pytest.fixture
def share(request, content):
    """Each file takes a share of the places to damage. The rest are like those of other files."""
    turn = FILES.index(request.node.callspec.params["content"])
    return lambda places, one_in: list(places)[turn % one_in :: one_in]


def load(content):
    return format.from_bytes(content)


def unpack(content):
    return archive.read(io.BytesIO(content), "fit", format.FORMAT_VERSION, "It")


def pack(header, arrays):
    """Return a file with valid checksums, whatever it holds."""
    archive.write(buffer := io.BytesIO(), header, arrays)
    return buffer.getvalue()


def repack(content, replacements, compression=zipfile.ZIP_STORED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            replaced = name in replacements
            member = replacements[name] if replaced else old.read(name)
            new.writestr(name, member, compression if replaced else zipfile.ZIP_STORED)
    return buffer.getvalue()


def is_refused(content):
    """Load a file. If it is accepted, check that the compiled code can use all of it."""
    try:
        fit = load(content)
    except archive.UnreadableError:
        return True
    draws = fit.at(np.zeros((len(fit.encoding.source), 8), np.float32)).draws()
    assert not np.isnan(draws.mean).any()
    assert not np.isnan(draws.sd).any()
    if fit.family.name == "flexible":
        rows = fit.at(np.zeros((len(fit.encoding.source), 2), np.float32))
        rows.ask(lambda block: block.cdf(block.ppf(np.full((2, 1), 0.9))))
    fit.posterior.column_use()
    repr(av.AddiVortesFit(fit))
    return False


def test_there_are_files_to_damage():
    assert len(FILES) >= 5


def test_every_truncation_is_refused(content):
    lengths = {*range(60), *range(0, len(content), 997), *range(len(content) - 60, len(content))}
    for length in lengths:
        with pytest.raises(ValueError, match=r"truncated|empty"):
            load(content[:length])


def test_changed_bytes_are_refused_or_change_nothing(content):
    rng = np.random.default_rng(0)
    intact, contents_start = format.to_bytes(load(content)), content.index(b"PK\x01\x02")
    for trial in range(40):
        damaged = bytearray(content)
        # Every other trial hits the table of contents, which has no checksum.
        at = rng.integers(contents_start if trial % 2 else 0, len(content))
        if trial % 5:
            damaged[at] ^= 1 << rng.integers(8)
        else:
            damaged[at : at + rng.integers(9)] = rng.bytes(rng.integers(9))
        assert is_refused(damaged) or format.to_bytes(load(damaged)) == intact


def damaged_arrays(array, rng):
    yield from (array[:-1], array[:0]) if array.ndim else ()
    yield array[None]
    yield array.astype(np.float16 if array.dtype.kind != "f" else np.int8, casting="unsafe")
    if array.size and array.dtype.kind != "b":
        floats = array.dtype.kind == "f"
        limits = np.finfo(array.dtype) if floats else np.iinfo(array.dtype)
        for value in (limits.min, limits.max, 0, np.nan if floats else array.max() ^ 1):
            changed = array.copy()
            changed.flat[rng.integers(array.size)] = value
            yield changed


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_damaged_arrays_with_valid_checksums(content, share):
    rng = np.random.default_rng(0)
    header, arrays = unpack(content)
    for name in share(arrays, one_in=8):
        without = pack(header, {key: a for key, a in arrays.items() if key != name})
        # A later move may be absent. So may a weighted row's own latent, which is drawn again, and
        # the guide of the proposals, which a chain need not have.
        is_optional = "/moves." in name or name.endswith((".own_latents", ".column_guide"))
        assert is_refused(without) or is_optional, name
        for damaged in damaged_arrays(arrays[name], rng):
            refused = is_refused(pack(header, arrays | {name: damaged}))
            assert refused or (damaged.ndim, damaged.dtype) == (
                arrays[name].ndim,
                arrays[name].dtype,
            )


def places(node, above=()):
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(min(len(node), 2)):
            yield (*above, key)
            yield from places(node[key], (*above, key))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_damaged_headers_with_valid_checksums(content, share):
    rng = np.random.default_rng(0)
    header, _ = unpack(content)
    refusals = []
    for *parents, key in share(places(header), one_in=3):
        damaged = copy.deepcopy(header)
        node, choice = reduce(getitem, parents, damaged), rng.integers(len(ODD_JSON) + 2)
        if choice < len(ODD_JSON):
            node[key] = ODD_JSON[choice]
        else:
            del node[key]
        refusals.append(is_refused(repack(content, {"addivortes.json": json.dumps(damaged)})))
    assert np.mean(refusals) > 0.5


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ["learned", "counts", "ordinal"])
def test_every_part_of_a_flexible_family_can_be_damaged(name):
    """Its numbers size the compiled mixtures' arrays, so here no place is left to another file."""
    content = FILES[0].with_name(f"v2-{name}.fit").read_bytes()
    (header, _), rng, refusals = unpack(content), np.random.default_rng(0), []
    for *parents, key in places(header["response"], ("response",)):
        for choice in rng.choice(len(ODD_JSON), 4, replace=False):
            damaged = copy.deepcopy(header)
            reduce(getitem, parents, damaged)[key] = ODD_JSON[choice]
            refusals.append(is_refused(repack(content, {"addivortes.json": json.dumps(damaged)})))
    assert np.mean(refusals) > 0.5


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("part", ["contents", "estimator"])
def test_a_served_estimator_can_be_damaged(part, tmp_path):
    content, path = FILES[0].with_name("v4-served.saved").read_bytes(), tmp_path / "model"
    (header, _), rng, refusals = unpack(content), np.random.default_rng(0), []
    for *parents, key in places(header[part], (part,)):
        for choice in rng.choice(len(ODD_JSON), 3, replace=False):
            damaged = copy.deepcopy(header)
            reduce(getitem, parents, damaged)[key] = ODD_JSON[choice]
            path.write_bytes(repack(content, {"addivortes.json": json.dumps(damaged)}))
            try:
                assert isinstance(av.load(path), av.AddiVortesRegressor)
            except ValueError as error:
                refusals.append(str(error))
    assert refusals
    assert all(text.startswith(repr(str(path))) for text in refusals)


def test_a_file_names_its_own_choices_of_tails():
    header, arrays = unpack(FILES[0].with_name("v2-censored.fit").read_bytes())
    shape = header["response"]["shape"]
    shape["heaviness"] = [0.125] * len(shape["heaviness"])
    assert set(load(pack(header, arrays)).family.shape.degrees) == {8}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("key", ["level_column", "levels", "kind", "columns", "trend", "ordered"])
def test_whatever_indexes_levels_or_slopes_can_be_damaged(key):
    content = FILES[0].with_name("v2-every-term.fit").read_bytes()
    (header, _), refusals = unpack(content), []
    parts = header["prior"]["mean"][:3] + header["prior"]["level_noise"][:1]
    for part in parts + header["encoding"]["encoders"][1:]:
        if key not in part:
            continue
        intact = part[key]
        for part[key] in [None, -1, 0, 4, 7, 2**31, 4.0, "soft", [], [4], [1e308, 1.7e308]]:
            refusals.append(is_refused(repack(content, {"addivortes.json": json.dumps(header)})))
        part[key] = intact
    assert np.mean(refusals) > 0.5


def test_the_parts_of_different_fits_are_refused_together():
    parts = [unpack(path.read_bytes()) for path in FILES]
    for (header, _), (_, arrays) in zip(parts, parts[1:] + parts[:1], strict=True):
        assert is_refused(pack(header, arrays))


def npy_file(shape, descr="<f4", data=b""):
    buffer = io.BytesIO()
    npy.write_array_header_1_0(buffer, {"descr": descr, "fortran_order": False, "shape": shape})
    return buffer.getvalue() + data


def hiding_a_huge_part(content):
    content = repack(content, {"addivortes.json": bytes(10**7)}, zipfile.ZIP_DEFLATED)
    size_field = content.index(b"PK\x01\x02") + 24
    return content[:size_field] + (100).to_bytes(4, "little") + content[size_field + 4 :]


def claiming_a_huge_part(content):
    size_field = content.index(b"PK\x01\x02") + 20
    return content[:size_field] + (2**31).to_bytes(4, "little") * 2 + content[size_field + 8 :]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda c: repack(c, {"probe.npy": npy_file((10**6, 10**6))}), "size of its shape"),
        (lambda c: repack(c, {"probe.npy": npy_file((10**9, 0))}), "probe rows"),
        (lambda c: repack(c, {"probe.npy": npy_file((1,), "|O", bytes(8))}), "plain array"),
        (lambda c: repack(c, {"probe.npy": bytes(10**7)}, zipfile.ZIP_DEFLATED), "more bytes"),
        (lambda c: repack(c, {"probe.npy": bytes(10)}, zipfile.ZIP_BZIP2), "compressed"),
        (lambda c: repack(c, {"addivortes.json": "[" * 100_000}), "damaged"),
        (lambda c: repack(c, {"addivortes.json": '{"format_version": NaN}'}), "holds NaN"),
        (claiming_a_huge_part, "more bytes"),
        (hiding_a_huge_part, "CRC"),
    ],
)
def test_a_small_file_cannot_make_the_loader_allocate_much(damage, cause):
    damaged = damage(FILES[0].read_bytes())
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=cause):
            load(damaged)
        assert tracemalloc.get_traced_memory()[1] < 2e6
    finally:
        tracemalloc.stop()
