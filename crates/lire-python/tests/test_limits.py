"""Memory, exits, and operators that misbehave."""

import subprocess
import sys
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from problems import assert_answer, planted, two_bases
from scipy.sparse.linalg import LinearOperator
from test_process import run

import lire

A, Y = two_bases()


@pytest.mark.parametrize("order", "CF")
def test_a_memory_map_is_widened_within_the_budget(order, tmp_path):
    design = np.memmap(tmp_path / "design", np.float32, "w+", shape=(500, 4000), order=order)
    design[:] = planted(500, 4000, 1)[0]
    # Single precision would lose the signal in its offset.
    y, budget = design[:, [3, 77]] @ [3.0, -2.0] + 1e9, design.nbytes
    tracemalloc.start()
    found = lire.recover(design, y, 2, method="omp", intercept=True, memory_budget=budget)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < budget
    assert_answer(found, {3: 3, 77: -2})


def test_the_interpreter_exits_while_daemon_threads_solve():
    script = """
import threading, time, numpy as np, lire

class Operator:
    A = np.random.default_rng(0).standard_normal((30, 60))
    shape, dtype, matvec = A.shape, A.dtype, A.dot
    def rmatvec(self, r):
        began.set()
        time.sleep(0.002)
        return self.A.T @ r

def solve():
    while True:
        lire.recover(Operator(), Operator.A[:, 0], 5, progress=lambda _: time.sleep(0.002))

class Lingers:
    def __del__(self, sleep=time.sleep):
        sleep(0.1)

began, time.lingers = threading.Event(), Lingers()
for _ in range(4):
    threading.Thread(target=solve, daemon=True).start()
began.wait()
time.sleep(0.1)
"""
    for _ in range(3):
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=300)
        assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize("spoilt", range(1, 9))
def test_one_nan_from_an_operator_is_an_error_whenever_it_comes(spoilt):
    calls = []

    def adjoint(r):
        calls.append(r)
        made = A.T @ r
        made[5] = np.nan if len(calls) == spoilt else made[5]
        return made

    with pytest.raises(ValueError, match=r"operator.*NaN"):
        lire.recover(LinearOperator(A.shape, A.dot, adjoint, dtype=float), Y, 2)


@pytest.mark.parametrize("unit", [1, 1j])
def test_an_operator_with_no_dtype(unit):
    design = unit * A
    operator = SimpleNamespace(shape=A.shape, matvec=design.dot, rmatvec=design.conj().T.dot)
    assert_answer(lire.recover(operator, unit * Y, 2), {0: 3, 21: -2})


def test_a_noise_level_for_omp_points_to_the_residual_bound():
    with pytest.raises(ValueError, match=r"omp takes no noise.*residual_bound"):
        lire.recover(A, Y, method="omp", noise=20)


def test_dir_lists_the_estimators_only_if_they_can_be_had():
    assert {"LiRERegressor", "BayesClassifier", "SparseCoder", "recover"} <= set(dir(lire))
    script = """
        import pydoc, sys
        sys.modules["sklearn"] = None
        import lire
        print("recover" in pydoc.render_doc(lire))
    """
    assert run(script) == "True\n"
