"""Every fault of frames, labels and masks, through every entry point."""

import inspect
import warnings
from dataclasses import dataclass

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from distributed import Client
from scipy import sparse
from sklearn.linear_model import Ridge

import lire
import lire.dask

RNG = np.random.default_rng(0)
NAMES = list("abcdefgh")
A = RNG.standard_normal((60, 8))
X = pd.DataFrame(A, columns=NAMES)
Y = 2 * X["b"] - 1.5 * X["e"] + 0.1 * RNG.standard_normal(60)
CLASSES = pd.Series(np.where(Y + RNG.standard_normal(60) > 0, "yes", "no"))
NUMBERED = X.set_axis(range(1, 9), axis=1)
BY_ROW = pd.Series(1.0 + np.arange(60) % 3)
LIBRARIES = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "arrow": pa.table}


@dataclass
class Fit:
    """What an entry point gave: a coefficient for each column, and how it predicts."""

    coefficients: np.ndarray
    predict: object


def of_recovery(found):
    return Fit(found.dense_coefficients(), found.predict)


def by_infer(X, y, **options):
    found = lire.infer(X, y, effort=0, **options)
    return Fit(found.mean, found.predict)


def by_coder(X, y, **options):
    codes = lire.Coder(X, 2, **options).codes(y)
    return Fit(codes.coefficients.toarray()[:, 0], codes.predict)


def by_estimator(kind, method, **fixed):
    def fit(X, y, weights=None, offset=None, **options):
        model = getattr(lire, kind)(**fixed, **options).fit(X, y, weights, offset)
        return Fit(model.coef_.ravel(), getattr(model, method))

    return fit


ENTRIES = {
    "recover": lambda X, y, **more: of_recovery(lire.recover(X, y, **more)),
    "correct": lambda X, y, **more: of_recovery(lire.correct(X, y, [], sparsity=2, **more)),
    "recover_each": lambda X, y, **more: of_recovery(lire.recover_each(X, y, **more)[0]),
    "dask": lambda X, y, **more: of_recovery(lire.dask.recover_each(X, y, **more)[0]),
    "infer": by_infer,
    "Coder": by_coder,
    "LiRERegressor": by_estimator("LiRERegressor", "predict"),
    "baseline": by_estimator("LiRERegressor", "predict", sparsity=2, baseline=Ridge()),
    "LiRESelector": by_estimator("LiRESelector", "transform"),
    "LiREClassifier": by_estimator("LiREClassifier", "predict_proba"),
    "BayesRegressor": by_estimator("BayesRegressor", "predict", effort=0),
    "BayesClassifier": by_estimator("BayesClassifier", "predict_proba", effort=0),
}
# These take a design and nothing else with rows or labels.
READERS = {
    "coherence": lire.coherence,
    "rip": lambda X: lire.rip(X, 2).lower,
    "guarantee": lambda X: lire.guarantee(X, 2, 1).conditions[-1].margin,
    "SparseCoder": lambda X: lire.SparseCoder(A[:5], 2).fit(X).transform(X).toarray(),
}
FAULTS = {}


def fault(without=(), by_library=False, is_of_design=False):
    """Register a check of an entry point, which is given `fit` and a suitable target."""

    def register(check):
        for library, make in LIBRARIES.items() if by_library else [("", None)]:
            arguments = (make,) if by_library else ()
            name = f"{check.__name__} {library}".strip()
            FAULTS[name] = (check, arguments, set(without), is_of_design)
        return check

    return register


def assert_same(found, expected):
    np.testing.assert_allclose(found.coefficients, expected.coefficients, atol=1e-9)
    assert np.any(expected.coefficients)


def masked(values, place):
    values = np.ma.array(np.array(values))
    values[place] = np.ma.masked
    return values


NO_FOLDS = ("correct", "infer", "Coder", "baseline", "BayesRegressor", "BayesClassifier")


@fault()
def measurements_in_another_order(fit, y):
    with pytest.raises(ValueError, match=r"design and the measurements .* different orders"):
        fit(X, y.sort_values())


@fault()
def weights_in_another_order(fit, y):
    with pytest.raises(ValueError, match=r"design and the weights .* different orders"):
        fit(X, y, weights=BY_ROW.sort_values())


@fault(without=["Coder"])
def an_offset_in_another_order_than_the_measurements(fit, y):
    with pytest.raises(ValueError, match=r"measurements and the offset .* different orders"):
        fit(A, y, offset=BY_ROW.sort_values())


@fault(without=NO_FOLDS)
def folds_in_another_order(fit, y):
    for folds in (BY_ROW.sort_values(), lire.Folds.grouped(BY_ROW.sort_values(), 2)):
        with pytest.raises(ValueError, match=r"design and the folds .* different orders"):
            fit(X, y, folds=folds)


@fault(without=NO_FOLDS)
def a_missing_fold_label(fit, y):
    for labels in (BY_ROW.astype("Int64"), BY_ROW.astype("string"), BY_ROW.astype(object)):
        with pytest.raises(ValueError, match=r"missing .* position 7"):
            fit(X, y, folds=labels.mask(labels.index == 7, pd.NA))


@fault()
def a_number_is_a_position_with_a_warning(fit, y):
    with pytest.warns(UserWarning, match="labelled 3, and not the one labelled 2") as caught:
        found = fit(NUMBERED, y, ignore=[2])
    assert {(each.category, each.filename) for each in caught} >= {(UserWarning, __file__)}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_same(found, fit(pd.DataFrame(A), y, ignore=[2]))


@fault()
def predicting_from_numbered_columns_in_another_order(fit, y):
    for frame in (NUMBERED, pd.DataFrame(A)):
        predict = fit(frame, y).predict
        np.testing.assert_allclose(predict(frame.iloc[:, ::-1]), predict(A))


@fault(by_library=True)
def predicting_from_named_columns_in_another_order(fit, y, make):
    predict = fit(make(X), y).predict
    try:
        np.testing.assert_allclose(predict(make(X.iloc[:, ::-1])), predict(make(X)))
    except ValueError as error:
        if "feature names" not in str(error):
            raise


@fault(is_of_design=True)
def a_masked_design(fit, y):
    for design in (masked(A, (3, 1)), list(masked(A, (3, 1)))):
        with pytest.raises(ValueError, match=r"NaN at row (3, column 1|1)"):
            fit(design, y)


@fault()
def masked_rows_to_predict(fit, y):
    predict = fit(A, y).predict
    for design in (masked(A, (3, 1)), list(masked(A, (3, 1)))):
        with pytest.raises(ValueError, match="NaN at row 3, column 1"):
            predict(design)


@fault()
def masked_measurements_or_weights(fit, y):
    for values in (masked(y, 3), da.from_array(masked(y.tolist(), 3), chunks=20)):
        with pytest.raises(ValueError, match=r"NaN.* (row|position) 3"):
            fit(A, values)
    with pytest.raises(ValueError, match=r"weight.*NaN"):
        fit(A, y, weights=masked(BY_ROW, 3))


@fault()
def a_mask_of_columns_in_another_order(fit, y):
    for option, name in (("ignore", "b"), ("keep", "c")):
        mask = pd.Series(X.columns == name, NAMES)
        assert_same(fit(X, y, **{option: mask[::-1]}), fit(X, y, **{option: name}))
    with pytest.raises(ValueError, match="not those of the design's columns"):
        fit(X, y, ignore=mask.add_prefix("other "))


@fault()
def an_answer_from_a_frame_in_another_order(fit, y):
    for frame in (X, NUMBERED):
        earlier = lire.recover(frame.iloc[:, ::-1], Y, 1)
        assert_same(fit(frame, y, ignore=earlier), fit(X, y, ignore="b"))


@fault()
def groups_in_another_order(fit, y):
    groups = pd.Series([0, 1, 1, 2, 3, 4, 5, 6], NAMES)
    assert_same(fit(X, y, groups=groups[::-1]), fit(X, y, groups=groups.to_numpy()))


@fault()
def repeated_boolean_entries(fit, y):
    rows, cols = np.nonzero(A > 0)
    places = (np.r_[rows, rows[:90]], np.r_[cols, cols[:90]])
    repeated = sparse.coo_array((np.ones(len(places[0]), bool), places))
    assert_same(fit(repeated, y), fit(sparse.csc_array(repeated.toarray()), y))


@fault(by_library=True, is_of_design=True)
def dates_and_durations(fit, y, make):
    days = pd.Series(pd.date_range("2020", periods=60))
    for column in (days, days.mask(days.index == 4), days.astype("M8[s]"), days - days[0]):
        for frame in (X.assign(c=column), pd.DataFrame(dict.fromkeys("cabdefgh", column))):
            with pytest.raises(ValueError, match=r"column 'c' .* must hold numbers"):
                fit(make(frame), y)


@fault(by_library=True)
def dates_to_predict(fit, y, make):
    with pytest.raises(ValueError, match=r"column 'b' .* must hold numbers"):
        fit(make(X), y).predict(make(X.assign(b=pd.date_range("2020", periods=60))))


@fault(by_library=True, is_of_design=True)
def text(fit, y, make):
    for column in (CLASSES, CLASSES.astype("category"), X["c"].astype(str)):
        with pytest.raises(ValueError, match=r"column 'c' .* must hold numbers"):
            fit(make(X.assign(c=column)), y)


@fault(by_library=True, is_of_design=True)
def a_missing_value_names_its_column(fit, y, make):
    for column in (X["c"], X["c"].round().astype("Int64"), (X["c"] > 0).astype("boolean")):
        with pytest.raises(ValueError, match=r"NaN at row 5, column 2 \(counted from 0\).* 'c'"):
            fit(make(X.assign(c=column.mask(X.index == 5))), y)


@fault(by_library=True)
def ignoring_a_column_of_text_or_of_nothing(fit, y, make):
    frame = make(X.assign(c=CLASSES, g=np.nan))
    found, expected = fit(frame, y, ignore=["c", "g"]), fit(X, y, ignore=["c", "g"])
    assert_same(found, expected)
    np.testing.assert_allclose(found.predict(frame), expected.predict(X))


@pytest.fixture(scope="module")
def client():
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        yield client


@pytest.mark.parametrize(
    ("entry", "name"),
    [
        (entry, name)
        for name, (_, _, without, is_of_design) in FAULTS.items()
        for entry in [*ENTRIES, *(READERS if is_of_design else ())]
        if entry not in without
    ],
)
def test_no_entry_point_skips_the_shared_checks(entry, name, request):
    if entry == "dask":
        request.getfixturevalue("client")
    check, arguments, *_ = FAULTS[name]
    fit = ENTRIES.get(entry) or (lambda X, y: READERS[entry](X))
    check(fit, CLASSES if entry.endswith("Classifier") else Y, *arguments)


def test_the_table_has_every_entry_point():
    def takes_a_design(value):
        is_call = inspect.isfunction(value) or (inspect.isclass(value) and hasattr(value, "fit"))
        return is_call or value is lire.Coder

    public = {name for name in dir(lire) if name[0] != "_" and takes_a_design(getattr(lire, name))}
    # `fit` takes text and missing values, so its faults are in test_models.py.
    assert public - {"devices", "fit", "to_sparse"} == {*ENTRIES, *READERS} - {"dask", "baseline"}


def test_a_support_by_label():
    earlier, mask = (
        lire.recover(X.iloc[:, ::-1], Y, 2),
        pd.Series(X.columns.isin(["b", "e"]), NAMES),
    )
    for start in (earlier, mask[::-1]):
        found = lire.correct(X, Y, start)
        assert (found.names, found.left.size) == (("b", "e"), 0)
    with pytest.raises(ValueError, match="no column 'b'"):
        lire.correct(X.drop(columns="b"), Y, earlier)


@pytest.mark.parametrize(
    "table",
    [
        pl.DataFrame(X).lazy(),
        pa.RecordBatch.from_pandas(X),
        X.convert_dtypes(dtype_backend="pyarrow"),
        X.astype(pd.SparseDtype(float, 0)),
        X.to_dict("list"),
        X.to_records(index=False),
    ],
    ids=type,
)
@pytest.mark.parametrize("column", [pl.Series, pa.array, pd.Index])
def test_other_tables_and_columns(table, column):
    found = lire.recover(table, column(Y.to_numpy()), 2, keep=column(["b"]))
    assert found.names == ("b", "e")
    np.testing.assert_allclose(found.predict(table), lire.recover(A, Y, 2).predict(A))


def test_a_dictionary_and_its_signals_in_another_order():
    with pytest.raises(ValueError, match="different orders"):
        lire.SparseCoder(X[:5], 2).fit(X.iloc[:, ::-1])
    coder = lire.SparseCoder(A[:5], 2, sparse_output=False).fit(NUMBERED)
    np.testing.assert_allclose(coder.transform(NUMBERED.iloc[:, ::-1]), coder.transform(A))


@pytest.mark.parametrize("model", [lire.LiRERegressor(), lire.LiREClassifier()])
def test_a_score_in_another_order(model):
    y = CLASSES if hasattr(model, "predict_proba") else Y
    with pytest.raises(ValueError, match="different orders"):
        model.fit(X, y).score(X, y.sort_values())


def test_a_dask_design_names_its_missing_value():
    for design in (masked(A, (3, 6)), masked(A, (3, 6)).filled(np.nan)):
        with pytest.raises(ValueError, match="NaN at row 3, column 6"):
            lire.recover(da.from_array(design, chunks=(-1, 4)), Y, 2)
