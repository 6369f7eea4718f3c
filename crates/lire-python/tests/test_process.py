"""Threads, signals, forks and imports."""

import multiprocessing
import subprocess
import sys
import textwrap
import threading

import numpy as np
import pytest
from problems import planted
from scipy.sparse.linalg import LinearOperator

import lire

on_unix = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and signals")


def run(script):
    command = [sys.executable, "-c", textwrap.dedent(script)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=True).stdout


@on_unix
@pytest.mark.parametrize(
    "endless",
    [
        "lire.rip(A, 9, budget=10**18)",
        "lire.recover(A, rng.standard_normal((100, 20_000)), 50, effort=10)",
        "lire.recover(LinearOperator(A.shape, A.dot, stuck), A[:, 0], 1)",
    ],
)
def test_ctrl_c_from_another_thread_interrupts(endless):
    # The timer can only fire if the GIL is released.
    script = f"""
        import os, signal, threading, numpy as np, lire
        from scipy.sparse.linalg import LinearOperator

        def stuck(r, calls=[]):
            calls.append(r)
            return A.T @ r if len(calls) < 6 else threading.Event().wait()

        signal.signal(signal.SIGINT, signal.default_int_handler)
        rng = np.random.default_rng(0)
        A = rng.standard_normal((100, 200))
        try:
            threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
            {endless}
        except KeyboardInterrupt:
            print(lire.recover(A, A[:, 3], 1).support)
    """
    assert run(script) == "[3]\n"


def test_an_operator_runs_on_the_calling_thread():
    A, Y, X = planted(40, 80, 3, signals=8)
    threads = set()

    def adjoint(r):
        threads.add(threading.get_ident())
        return A.T @ r

    found = lire.recover_each(LinearOperator(A.shape, A.dot, adjoint), Y, 3, threads=2)
    np.testing.assert_allclose(lire.to_sparse(found).toarray(), X, atol=1e-9)
    assert threads == {threading.get_ident()}


def batch(seed):
    A, Y, X = planted(40, 80, 3, seed, signals=100)
    return np.allclose(lire.to_sparse(lire.recover_each(A, Y, 3, threads=2)).toarray(), X)


@on_unix
def test_threads_still_work_after_a_fork():
    assert batch(0)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(batch, [1, 2]).get(timeout=300) == [True, True]


def test_only_numpy_is_needed():
    script = """
        import sys
        sys.modules.update(dict.fromkeys(["scipy", "pandas", "sklearn", "dask", "distributed"]))
        from lire import *
        print(recover([[1, 0], [0, 1]], [0, 2], 1).support)
        for statement in ("from lire import LiRERegressor", "import lire.dask"):
            try:
                exec(statement)
            except ImportError as error:
                print(str(error).split(": ")[-1])
    """
    expected = ["[1]", "install the extra 'sklearn'", "install the extra 'dask'"]
    assert run(script).splitlines() == expected
