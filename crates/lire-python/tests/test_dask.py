"""A real cluster of two worker processes on loopback, against the single-process answers."""

import os
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from distributed import Client
from problems import planted
from scipy import sparse

import lire
import lire.dask

A, Y, _ = planted(60, 200, 14, signals=40)


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with Client(n_workers=2, processes=True, **options) as client:
        yield client


@pytest.fixture
def client(cluster):
    cluster.wait_for_workers(2, timeout=300)
    return cluster


def assert_same(found, expected):
    assert [each.support.tolist() for each in found] == [each.support.tolist() for each in expected]
    difference = lire.to_sparse(found) - lire.to_sparse(expected)
    assert abs(difference).max() < 1e-8


def test_constraints_reach_the_workers(client):
    options = {"method": "omp", "real": True, "separation": 5, "total": 2}
    found = lire.dask.recover_each(1j * A, 1j * Y, 6, **options)
    assert_same(found, lire.recover_each(A, Y, 6, **options))
    np.testing.assert_allclose(lire.to_sparse(found).sum(axis=0), 2)


def arrive(folder, design):
    with Path(folder, str(os.getpid())).open("a") as log:
        log.write("x")
    return design


class Tracked:
    """Unpickles as the design, and leaves a mark for the process that received it."""

    def __init__(self, folder):
        self.folder = folder

    def __reduce__(self):
        return arrive, (self.folder, A)


def die_once(block, marker):
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        return block
    os._exit(1)


def test_many_signals_send_the_design_once(client, tmp_path):
    signals = da.from_array(Y, chunks=(25, 3))
    found = lire.dask.recover_each(Tracked(tmp_path), signals, 14, method="omp+lire")
    assert_same(found, lire.recover_each(A, Y, 14, method="omp+lire"))
    workers = client.run(os.getpid).values()
    assert [(tmp_path / str(pid)).read_text() for pid in workers] == ["x", "x"]
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins)).values()
    assert not [name for names in plugins for name in names if name.startswith("lire")]


def test_many_signals_survive_a_dead_worker(client, tmp_path):
    signals = da.from_array(Y, chunks=(-1, 4))
    fatal = signals[:, 20:24].map_blocks(die_once, tmp_path / "died", meta=Y[:0, :0])
    signals = da.hstack([signals[:, :20], fatal, signals[:, 24:]])
    assert_same(lire.dask.recover_each(A, signals, 14), lire.recover_each(A, Y, 14))
    assert (tmp_path / "died").exists()


def test_errors_and_warnings_reach_the_caller(client):
    spoiled = Y.copy()
    spoiled[7, 13] = np.nan
    with pytest.raises(ValueError, match=r"starts at signal 10: .*NaN at row 7 of signal 3"):
        lire.dask.recover_each(A, da.from_array(spoiled, chunks=(-1, 10)), 14, method="omp")
    with pytest.warns(lire.ConvergenceWarning, match="40 of 40") as caught:
        lire.dask.recover_each(A, Y, method="lasso", lambda_=0.01, max_iterations=1)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("design", "block", "options"),
    [
        (A, np.asarray, {}),
        (A + 1j * A[::-1], np.asarray, {}),
        (A * (A > 0), sparse.csr_matrix, {"intercept": True}),
    ],
)
def test_a_design_split_by_columns(client, design, block, options):
    y = design[:, [3, 70, 71, 199]] @ [1, -2, 3, 4]
    split = da.from_array(design, chunks=(-1, 70)).map_blocks(block)
    found = lire.correct(split, y, [3, 70, 100, 101], **options)
    assert_same([found], [lire.correct(design, y, [3, 70, 100, 101], **options)])
    assert found.support.tolist() == [3, 70, 71, 199]


def test_a_split_design_survives_a_dead_worker(client, monkeypatch):
    before = set(client.run(os.getpid).values())
    sweep, sweeps = lire.dask._ColumnBlocks.rmatmat, []

    def kill_midway(self, vectors):
        sweeps.append(vectors)
        if len(sweeps) == 6:
            holder = max(held := client.has_what(), key=lambda worker: len(held[worker]))
            os.kill(client.run(os.getpid)[holder], 9)
        return sweep(self, vectors)

    monkeypatch.setattr(lire.dask._ColumnBlocks, "rmatmat", kill_midway)
    found = lire.recover(da.from_array(A, chunks=(30, 50)), Y[:, 0], 14, method="omp+lire")
    assert_same([found], [lire.recover(A, Y[:, 0], 14, method="omp+lire")])
    assert len(sweeps) > 6
    assert not before <= set(client.run(os.getpid).values())
