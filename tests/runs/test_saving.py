import copy
import errno
import gzip
import io
import json
import os
import pickle
import stat
import sys

import joblib
import numpy as np
import pytest

import addivortes as av
from addivortes._storage import format

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files")


@pytest.fixture(scope="module")
def fit(fit_small):
    return fit_small(chains=2)


@pytest.fixture
def path(tmp_path, fit):
    fit.save(tmp_path / "model.fit")
    return tmp_path / "model.fit"


def to_bytes(fit):
    return format.to_bytes(fit._record)


def through_joblib(fit):
    joblib.dump(fit, buffer := io.BytesIO(), compress=1)
    buffer.seek(0)
    return joblib.load(buffer)


def test_a_loaded_fit_is_the_same_fit(fit, path, friedman, assert_same_run):
    loaded = av.load(path)
    assert type(loaded) is av.AddiVortesFit
    assert_same_run(loaded, fit)
    np.testing.assert_array_equal(loaded.draws(friedman.x), fit.draws(friedman.x))
    assert str(loaded.summary()) == str(fit.summary())
    assert to_bytes(loaded) == path.read_bytes()


@pytest.mark.parametrize(
    "clone", [lambda fit: pickle.loads(pickle.dumps(fit)), through_joblib, copy.deepcopy]
)
def test_pickle_and_joblib_give_the_same_fit(fit, path, clone):
    assert to_bytes(clone(fit)) == path.read_bytes()


def test_a_pickle_holds_the_versioned_file_and_little_else(fit, path):
    content, pickled = path.read_bytes(), pickle.dumps(fit)
    assert content in pickled
    assert len(pickled) - len(content) < 200


def test_the_file_is_plain_arrays_and_json(path):
    with np.load(path, allow_pickle=False) as archive:
        header = json.loads(archive["addivortes.json"])
        kinds = {archive[name].dtype.kind for name in archive.files[1:]}
    assert (header["format_version"], header["kind"]) == (format.FORMAT_VERSION, "fit")
    assert kinds <= set("biuf")


def test_content_that_packs_too_well_is_stored_so_that_it_can_be_read():
    zeros = np.zeros(10**5)
    format.write(file := io.BytesIO(), "fit", {}, {"zeros": zeros})
    file.seek(0)
    np.testing.assert_array_equal(format.read(file, "fit", "It")[1]["zeros"], zeros)


def test_the_path_of_a_checkpoint_is_not_saved(fit_small, tmp_path):
    assert b"private" not in to_bytes(fit_small(checkpoint=tmp_path / "private"))


def test_a_default_fit_of_the_cars_is_under_10_mb(cars):
    fit = av.HAddiVortes(cars["price"], cars.drop(columns="price"), seed=1)
    assert len(to_bytes(fit)) < 10e6


@pytest.mark.parametrize("name", ["no suffix", "modèle 模型.npz", "n" * 250])
def test_the_file_has_exactly_the_name_given(fit, tmp_path, name):
    fit.save(str(tmp_path / name))
    assert os.listdir(tmp_path) == [name]


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
@pytest.mark.parametrize("step", ["numpy.lib.format.write_array", "os.fsync", "os.replace"])
def test_a_failed_write_leaves_the_old_file_whole(fit_small, path, monkeypatch, step, failure):
    def fail(*arguments, **keywords):
        raise failure

    content, other = path.read_bytes(), fit_small(seed=2)
    monkeypatch.setattr(step, fail)
    with pytest.raises(type(failure)) as raised:
        other.save(path)
    assert isinstance(failure, KeyboardInterrupt) or raised.value.filename == str(path)
    assert path.read_bytes() == content
    assert os.listdir(path.parent) == [path.name]


@posix_only
def test_saving_over_a_file_keeps_its_mode_and_the_links_to_it(fit_small, path):
    path.chmod(0o600)
    link = path.with_name("latest")
    link.symlink_to(path)
    fit_small(seed=2).save(link)
    assert link.is_symlink()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert av.load(path).seed == 2


@posix_only
@pytest.mark.parametrize("is_root", [True, False])
def test_saving_over_a_file_keeps_its_group_and_if_allowed_its_owner(
    fit_small, path, monkeypatch, is_root
):
    def chown_as_a_user(file, owner, group):
        if owner != -1:
            raise PermissionError(errno.EPERM, "Operation not permitted")
        chown(file, owner, group)

    chown = os.chown
    try:
        chown(path, 1234, 5678)
    except OSError:
        pytest.skip("only root can give a file away")
    path.chmod(0o666)
    os.utime(path, (0, 0))
    if not is_root:
        monkeypatch.setattr(os, "chown", chown_as_a_user)
    fit_small(seed=2).save(path)
    after = path.stat()
    assert (after.st_uid, after.st_gid) == (1234 if is_root else os.geteuid(), 5678)
    assert stat.S_IMODE(after.st_mode) == 0o666
    assert after.st_mtime > 0


@posix_only
def test_macos_is_asked_to_flush_the_drive_and_may_decline(fit, path, monkeypatch):
    def decline(descriptor, command):
        commands.append(command)
        raise OSError(errno.ENOTSUP, "Operation not supported")

    commands = []
    path.unlink()
    with monkeypatch.context() as macos:
        macos.setattr("sys.platform", "darwin")
        macos.setattr("fcntl.F_FULLFSYNC", 51, raising=False)
        macos.setattr("fcntl.fcntl", decline)
        fit.save(path)
    assert commands == [51, 51], "the file, and then its folder"
    assert av.load(path).seed == fit.seed


def test_a_read_only_file_is_not_replaced(fit_small, path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # chmod would not stop root
    with pytest.raises(PermissionError, match="read-only"):
        fit_small(seed=2).save(path)
    assert av.load(path).seed == 1


@posix_only
def test_a_pipe_is_not_replaced(fit, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ValueError, match="ordinary file"):
        fit.save(tmp_path / "pipe")
    assert (tmp_path / "pipe").is_fifo()


def test_unusable_paths_are_explained(fit, tmp_path):
    for folder in (tmp_path, f"{tmp_path}/new/"):
        with pytest.raises(IsADirectoryError, match="name of a file"):
            fit.save(folder)
    with pytest.raises(FileNotFoundError, match="folder first"):
        fit.save(tmp_path / "absent" / "model.fit")
    with pytest.raises(FileNotFoundError, match=r"absent\.fit"):
        av.load(tmp_path / "absent.fit")
    with pytest.raises(TypeError, match="`path`"):
        av.load(3)


def npz(content):
    np.savez(buffer := io.BytesIO(), values=np.arange(3))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda content: b"", "is empty"),
        (lambda content: content[: len(content) // 2], "is truncated"),
        (lambda content: content[:-1], "is truncated"),
        (lambda content: content.replace(b"\n", b"\r\n"), "damaged|binary file"),
        (lambda content: content.decode("latin-1").encode(), "damaged|binary file"),
        (lambda content: b"\xef\xbb\xbf" + content, "binary file"),
        (lambda content: b"price,year\n1,2\n", "is not a fit"),
        (lambda content: b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (gzip.compress, "unpack it"),
        (pickle.dumps, "looks like a pickle"),
        (npz, "is not a fit"),
    ],
)
def test_other_files_are_named_and_explained(path, change, message):
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(ValueError, match=rf"model\.fit.*({message})"):
        av.load(path)


def test_a_newer_file_or_pickle_asks_for_an_upgrade(fit, path, monkeypatch):
    with monkeypatch.context() as future:
        future.setattr(format, "FORMAT_VERSION", 99)
        fit.save(path)
        pickled = pickle.dumps(fit)
    for read in (lambda: av.load(path), lambda: pickle.loads(pickled)):
        with pytest.raises(ValueError, match=r"format version 99.*Upgrade addivortes"):
            read()
