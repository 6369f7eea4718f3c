"""`infer`, what stands on it, and `progress`."""

import pickle
import threading

import numpy as np
import pandas as pd
import pytest
from problems import METHODS, planted
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from sklearn.utils.estimator_checks import parametrize_with_checks

import lire

A, CLEAN, X = planted(60, 90, 4)
X = np.sign(X)
Y = A @ X + 0.2 * np.random.default_rng(1).standard_normal(60)
SUPPORT = np.flatnonzero(X).tolist()


@parametrize_with_checks([lire.BayesRegressor(effort=1)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    "store", [np.array, np.float32, np.complex64, sparse.csr_array, aslinearoperator]
)
def test_every_design(store):
    found = lire.infer(store(A), Y + 5, intercept=True, effort=0)
    assert found.select(0.05).tolist() == SUPPORT
    assert sorted(each.features.tolist() for each in found.credible_sets()) == [
        [feature] for feature in SUPPORT
    ]
    assert np.all(np.abs(found.mean - X) < 5 * found.std + 1e-3)
    assert (found.noise, found.intercept) == pytest.approx((0.2, 5), abs=0.1)
    expected = A @ found.mean + found.intercept
    np.testing.assert_allclose(found.predict(store(A)), expected, rtol=1e-4)


def test_signals_apart_or_joint():
    both = np.column_stack([Y, 3 * A[:, 0]])
    apart = lire.infer(A, both, effort=0)
    assert [each.select(0.05).tolist() for each in apart] == [SUPPORT, [0]]
    assert set(apart[1].probabilities) == {0, 1}
    joint = lire.infer(A, both, joint=True, effort=0)
    assert (joint.mean.shape, joint.std.shape, joint.probabilities.shape) == (
        (90, 2),
        (90, 2),
        (90,),
    )
    np.testing.assert_allclose(joint.predict(A), both, atol=1)


def test_names_and_pickles():
    frame = pd.DataFrame(A).add_prefix("x")
    found = pickle.loads(pickle.dumps(lire.infer(frame, Y, effort=0, ignore=["x0"])))
    assert (found.names[5], found.probabilities[0]) == ("x5", 0)
    assert {each.names for each in found.credible_sets()} == {(f"x{at}",) for at in SUPPORT}
    np.testing.assert_allclose(found.predict(frame.iloc[:, ::-1]), found.predict(A))
    with pytest.raises(ValueError, match="no column 'x3'"):
        found.predict(frame.drop(columns="x3"))


def test_the_method_and_the_estimator_agree_with_infer():
    found = lire.infer(A, Y, intercept=True, effort=0)
    named = lire.recover(A, Y, method="bayes", intercept=True, effort=0)
    assert named.support.tolist() == SUPPORT
    np.testing.assert_array_equal(named.probabilities, found.probabilities)
    model = lire.BayesRegressor(effort=0).fit(A, Y)
    np.testing.assert_allclose(model.predict(A), found.predict(A))


def test_only_doubt_warns():
    assert "no background" in lire.infer(A, Y, effort=0, memory_budget=400_000).notes[0]
    with pytest.warns(lire.ConvergenceWarning, match="time limit") as seen:
        assert lire.infer(A, Y, time_limit=0).status == "time_limit"
    assert [each.filename for each in seen] == [__file__]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lire.infer(A, Y, nonnegative=True), "non-negative"),
        (lambda: lire.infer(A, Y, noise=-1), "noise"),
        (lambda: lire.infer(A, Y, progress="yes"), "progress"),
        (lambda: lire.infer(A, CLEAN).select(2), "false discovery rate"),
        (lambda: lire.infer(A, CLEAN).credible_sets(95), "level"),
        (lambda: lire.infer(A, CLEAN).predict(A.T), "60 columns"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_the_picture_rings_each_credible_set():
    from matplotlib.figure import Figure

    axes = lire.infer(A, CLEAN).plot(ax=Figure().subplots())
    dots, *rings = (marks.get_offsets() for marks in axes.collections)
    assert len(dots) == 90
    assert sorted(ring.tolist() for ring in rings) == [[[feature, 1]] for feature in SUPPORT]


@pytest.mark.parametrize("method", [*METHODS, "bayes"])
def test_every_method_reports_progress_on_the_calling_thread(method):
    seen = []

    def record(step):
        seen.append((step, threading.get_ident()))

    lire.recover(A, CLEAN, 4, method=method, progress=record)
    assert seen[-1][0] == lire.Progress("done", 1, 1)
    assert {thread for _, thread in seen} == {threading.get_ident()}


def test_a_bar_and_an_observer_that_raises(capsys):
    lire.infer(A, Y, effort=0, progress=True)
    assert "sampling [" + "#" * 30 + "] 100%" in capsys.readouterr().err

    def stop(step):
        raise LookupError(step.stage)

    with pytest.raises(LookupError):
        lire.infer(A, np.tile(Y, (1000, 1)).T, effort=10, progress=stop)
