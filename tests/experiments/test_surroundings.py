"""A sweep on a full or read-only disk, and inside another pool."""

import errno
import multiprocessing
import os
from pathlib import Path

import pytest

import spt_cvx as spt
from spt_cvx.support.storage import atomic_writer

resource = pytest.importorskip("resource")

SWEEP = {"grid": {"max_power": [0.1, 1.0]}, "draws": 8, "chunk_size": 4, "progress": False}


def rows_of_a_sweep(workers):
    return spt.sweep(**SWEEP, workers=workers).rows


def test_a_sweep_runs_inside_a_pool():
    expected = rows_of_a_sweep(1)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(rows_of_a_sweep, [None, 2]) == [expected, expected]


@pytest.mark.parametrize(
    ("most_bytes", "name", "advice"),
    [(100, "run.json", "Make room"), (3000, "000000000000.npz", "command resumes"), (20_000, "plot.png", "resumes")],
)
def test_a_full_disk_names_the_file_and_the_run_resumes(most_bytes, name, advice, tmp_path, caplog):
    expected, limits = rows_of_a_sweep(1), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, limits[1]))
    try:
        with pytest.raises(OSError, match=name) as failure:
            spt.sweep(**SWEEP, workers=1, out=tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert Path(failure.value.filename).name == name
    assert advice in caplog.text
    assert not list(tmp_path.rglob("*.part"))
    assert spt.sweep(**SWEEP, workers=1, out=tmp_path).rows == expected


def test_a_read_only_disk_names_the_file_and_not_its_hidden_draft(tmp_path, monkeypatch):
    def refuse(path, *_):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS), str(path))

    with monkeypatch.context() as read_only:
        read_only.setattr(Path, "open", refuse)
        read_only.setattr(Path, "unlink", refuse)
        with pytest.raises(OSError, match=r"Read-only.*/results\.csv'$"), atomic_writer(tmp_path / "results.csv"):
            pass
