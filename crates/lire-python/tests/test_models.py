"""`fit` and `Model`."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.formula.api as smf
from sklearn.model_selection import GroupKFold, StratifiedKFold, TimeSeriesSplit

import lire

STORED = Path(__file__).parents[3] / "tests/fixtures/models"
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "soil": RNG.choice(["clay", "loam", "sand"], 150),
        "rain": RNG.standard_normal(150),
        "wind": RNG.standard_normal(150),
        "tilled": RNG.random(150) < 0.5,
        "farm": np.repeat(list("abcde"), 30),
    }
)
TABLE["y"] = 2 * TABLE.rain + 3 * (TABLE.soil == "sand") + 0.5 * RNG.standard_normal(150)
GRADES = pd.cut(TABLE.y + RNG.standard_normal(150), 3, labels=["c", "b", "a"]).astype(str)
GRADED = TABLE.assign(y=GRADES)


def test_a_refit_and_its_intervals_are_those_of_statsmodels():
    model = lire.fit(TABLE, "y", method="auto")
    assert model.columns == ("soil", "rain")
    peer = smf.ols("y ~ soil + rain", TABLE).fit().get_prediction(TABLE)
    prediction, lower, upper = model.predict(TABLE[["rain", "soil"]].rename(columns=str.upper), 0.9)
    np.testing.assert_allclose(prediction, peer.predicted_mean)
    np.testing.assert_allclose(np.c_[lower, upper], peer.conf_int(obs=True, alpha=0.1), atol=1e-5)


def test_a_posteriors_intervals_cover_as_they_say():
    new = TABLE.sample(3000, replace=True, random_state=0)
    y = 2 * new.rain + 3 * (new.soil == "sand") + 0.5 * np.random.default_rng(1).normal(size=3000)
    found = lire.fit(TABLE, "y").predict(new, interval=0.8)
    assert np.mean((found.lower < y) & (y < found.upper)) == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize("missing", ["drop", "impute"])
def test_every_frame_and_its_file_give_one_model(missing, tmp_path):
    frame = TABLE.mask(np.eye(150, 6, dtype=bool)).assign(
        tilled=TABLE.tilled, id=[f"P{row}" for row in range(150)]
    )
    frame.to_csv(tmp_path / "t.csv", index=False)
    frame.to_parquet(tmp_path / "t.parquet")
    frame.to_feather(tmp_path / "t.arrow")
    forms = [frame, frame.convert_dtypes(), pl.DataFrame(frame), pa.table(frame)]
    found = []
    for table in [*forms, frame.astype({"soil": "category"}), *sorted(tmp_path.iterdir())]:
        with pytest.raises(ValueError, match=r'"soil": the value is missing'):
            lire.fit(table, "y")
        with pytest.warns(lire.RecoveryWarning, match='"id" as identifiers'):
            model = lire.fit(table, "y", missing=missing, effort=0)
        with pytest.warns(lire.RecoveryWarning, match="missing"):
            found.append(model.predict(table))
    np.testing.assert_array_equal(found, [found[0]] * len(found))
    assert np.isnan(found[0][:2]).all() == (missing == "drop")


@pytest.mark.parametrize("table", [TABLE, GRADED, TABLE.assign(y=GRADES == "b")])
@pytest.mark.parametrize("method", ["bayes", "lasso"])
def test_a_model_is_the_same_once_saved_or_pickled(table, method, tmp_path):
    model = lire.fit(table, "y", method=method)
    model.save(tmp_path / "model.json")
    for again in (lire.Model.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        np.testing.assert_equal(tuple(again.predict(table, 0.9)), tuple(model.predict(table, 0.9)))
        assert again.summary() == model.summary()
    assert model.to_frame()["name"].tolist() == list(model.names)
    assert "rain" in model._repr_html_()
    assert "rain" in [label.get_text() for label in model.plot().get_yticklabels()]


def test_a_model_that_the_command_saved_is_read_and_written_unchanged(tmp_path):
    model = lire.Model.load(STORED / "numbers-1.json")
    stored = json.loads((STORED / "numbers-1.json").read_text("utf-8"))
    terms = {term["name"]: term["values"][0] for term in stored["terms"]}
    expected = stored["intercepts"][0] + terms["soil=löss"] + 2 * terms["rain"]
    assert model.predict({"soil": ["löss"], "rain": [2]}) == pytest.approx([expected])
    model.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text("utf-8")) == stored


def test_classes_keep_their_labels():
    model = lire.fit(GRADED, "y", effort=0)
    chances = model.predict_proba(GRADED)
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    assert model.predict(GRADED).tolist() == model.classes[chances.argmax(axis=1)].tolist()
    assert np.mean(model.predict(GRADED) == GRADES) > 0.7
    numbered = TABLE.assign(y=np.where(TABLE.y > 1, 7, -1))
    assert lire.fit(numbered, "y", family="binomial", effort=0).classes.tolist() == [-1, 7]


def test_columns_may_be_given_by_their_values():
    table = TABLE.assign(w=1.0 + np.arange(150) % 3)
    named = lire.fit(table, "y", weights="w", offset="wind", method="auto")
    rest = table.drop(columns=["y", "w", "wind"])
    for frame, y in ((rest, table.y.to_numpy()), (rest.assign(y=table.y), table.y)):
        given = lire.fit(frame, y, weights=table.w, offset=table.wind, method="auto")
        np.testing.assert_allclose(given.predict(rest, offset=table.wind), named.predict(table))
    with pytest.raises(ValueError, match="offset"):
        given.predict(rest)


def test_an_array_is_known_by_its_width():
    A = TABLE[["wind", "rain"]].to_numpy()
    model = lire.fit(A, 3 * A[:, 1] + 1, method="omp", weights=np.ones(150))
    np.testing.assert_allclose(model.predict(A), 3 * A[:, 1] + 1)
    with pytest.raises(ValueError, match="among 2"):
        model.predict(np.c_[A, A])


def test_every_way_to_give_folds():
    def error(folds, table=TABLE, **options):
        found = lire.fit(table, "y", folds=folds, method="omp", sparsity=2, **options).held_out
        assert found["error"] < found["baseline"]
        return found["error"]

    by_farm = [TABLE.farm, list(GroupKFold(5).split(TABLE, groups=TABLE.farm))]
    errors = [error(folds, ignore="farm") for folds in by_farm]
    assert [*errors, error(lire.Folds.grouped("farm", 5))] == pytest.approx([error("farm")] * 3)
    assert error(lire.Folds.time_ordered(4)) == pytest.approx(error(TimeSeriesSplit(4)))
    assert error(StratifiedKFold(3), GRADED) == pytest.approx(error(3, GRADED), rel=0.3)


def test_the_curve_and_the_path_are_drawn_by_name():
    model = lire.fit(TABLE, "y", method="lasso", l1_ratio=0.9, penalty_weights={"wind": 0})
    assert "wind" in model.columns
    assert "rain" in [text.get_text() for text in model.plot_path().get_legend().get_texts()]
    assert model.plot_cross_validation().get_xscale() == "log"


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (TABLE.assign(rain=["wet", *TABLE.rain[1:]]), {}, r'"rain": "wet" is text'),
        (TABLE.assign(rain=[[1]] * 150), {}, '"rain" holds'),
        ({**TABLE, "rain": np.ma.masked_less(TABLE.rain.to_numpy(), -2)}, {}, '"rain".* missing'),
        (TABLE, {"target": TABLE.y.sort_values()}, "different orders"),
        (TABLE, {"weights": TABLE.y.abs().sort_values()}, "different orders"),
        (TABLE, {"folds": TABLE.soil.sort_values()}, "different orders"),
        (TABLE, {"target": "z"}, 'no column is called "z"'),
        (TABLE, {"target": [1, 2]}, "2 values, for 150 rows"),
        (TABLE, {"groups": [1, 2]}, "5 columns"),
        (TABLE, {"missing": "guess"}, "impute"),
        (TABLE, {"lambda_": 1}, "lambda"),
    ],
)
def test_bad_input_names_its_cause(table, options, words):
    with pytest.raises(ValueError, match=words):
        lire.fit(table, **{"target": "y", **options})


def test_new_rows_that_lack_a_column_or_a_level(tmp_path):
    model = lire.fit(TABLE, "y", method="auto")
    with pytest.raises(ValueError, match='no column is called "rain"'):
        model.predict(TABLE.drop(columns="rain"))
    with pytest.warns(lire.RecoveryWarning, match='150 rows whose level of "soil"'):
        found = model.predict(TABLE.assign(soil="peat"))
    assert found.mean() == pytest.approx(TABLE.y.mean())
    (tmp_path / "cut.json").write_bytes((STORED / "numbers-1.json").read_bytes()[:200])
    with pytest.raises(ValueError, match="cut off"):
        lire.Model.load(tmp_path / "cut.json")
    with pytest.raises(FileNotFoundError):
        lire.Model.load(tmp_path / "absent.json")
