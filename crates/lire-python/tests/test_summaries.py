"""Every answer predicts, tabulates, summarises and draws."""

import pickle
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from problems import planted, two_bases
from test_process import run

import lire

HOSTILE = "<b>$x^$ & _\n\x1b[2J"
A = planted(80, 30, 1)[0]
FRAME = pd.DataFrame(A).add_prefix("x").rename(columns={"x4": HOSTILE})
Y = A[:, [1, 4]] @ [2, -3] + 5 + 0.1 * np.random.default_rng(1).standard_normal(80)
ANSWERS = {
    "recovery": lambda: lire.recover(FRAME, Y, intercept=True),
    "posterior": lambda: lire.infer(FRAME, Y, intercept=True, effort=0),
    "codes": lambda: lire.Coder(FRAME, 2, intercept=True).codes(Y),
}


def drawn(plot):
    figure = Figure()
    axes = plot(ax=figure.subplots())
    figure.draw_without_rendering()
    return axes


@pytest.mark.parametrize("kind", ANSWERS)
def test_every_answer_explains_itself(kind):
    answer = pickle.loads(pickle.dumps(ANSWERS[kind]()))
    np.testing.assert_allclose(answer.predict(FRAME.iloc[:, ::-1]).ravel(), Y, atol=0.4)
    table = answer.to_frame().set_index("name")
    estimate = table["mean" if kind == "posterior" else "coefficient"]
    assert (estimate["x1"], estimate[HOSTILE]) == pytest.approx((2, -3), abs=0.05)
    text, shown = answer.summary(), r"<b>$x^$ & _\n\x1b[2J"
    assert shown in text
    assert repr(text) == text
    page = ET.fromstring(answer._repr_html_())
    assert shown in [cell.text for cell in page.iter("td")]
    assert {element.tag for element in page.iter()} <= {"div", "table", "tr", "th", "td", "p"}
    assert drawn(answer.plot).has_data()


def test_a_summary_in_full():
    design, y = two_bases()
    found = lire.recover(
        pd.DataFrame(design).add_prefix("c"), y + 0.5, 1, method="omp", intercept=True
    )
    assert found.summary().splitlines() == [
        "method     omp",
        "features   1 of 32",
        "status     converged",
        "rss        3.733",
        "intercept  0.5333",
        "",
        "feature  name  coefficient",
        "      0  c0          2.467",
    ]


@pytest.mark.parametrize("design", [A, FRAME], ids=["array", "frame"])
@pytest.mark.parametrize("y", [0 * Y, 1j * Y, np.c_[Y, -Y]], ids=["empty", "complex", "joint"])
def test_answers_of_other_shapes(design, y):
    found = lire.recover(design, y, 2, joint=True, intercept=True)
    np.testing.assert_allclose(found.predict(design), y, atol=0.4)
    assert len(found.to_frame()) == len(found.support)
    assert f"{len(found.support)} of 30" in found.summary()
    assert drawn(found.plot).get_xlabel()


def test_a_recovery_needs_only_the_columns_that_it_uses():
    found = ANSWERS["recovery"]()
    np.testing.assert_allclose(found.predict(FRAME[[HOSTILE, "x1"]]), found.predict(A))
    with pytest.raises(ValueError, match="no column 'x1'"):
        found.predict(FRAME.drop(columns="x1"))
    with pytest.raises(ValueError, match="29 columns"):
        found.predict(A[:, 1:])


def test_the_first_releases_answer_predicts_by_name():
    stored = pickle.loads((Path(__file__).parent / "fixtures/format-1.pickle").read_bytes())
    design, y = two_bases()
    frame = pd.DataFrame(design).add_prefix("c").iloc[:, ::-1]
    np.testing.assert_allclose(stored["recovery"].predict(frame), y + 10)
    assert stored["recovery"].to_frame()["name"].tolist() == ["c0", "c21"]


def test_the_curve_and_the_path_of_lasso():
    found = lire.recover(FRAME, Y, method="lasso", intercept=True)
    curve, chosen = drawn(found.plot_cross_validation).lines
    assert chosen.get_xdata()[0] == curve.get_xdata()[np.nanargmin(curve.get_ydata())]
    axes = drawn(found.plot_path)
    assert [text.get_text()[:3] for text in axes.get_legend().texts[:2]] == ["<b>", "x1"]
    at = np.argmin(np.abs(found.coefficient_path["lambdas"] - found.lambda_))
    heights = [line.get_ydata()[at] for line in axes.lines[:-1] if line.get_ydata()[at]]
    np.testing.assert_allclose(sorted(heights), sorted(found.coefficients), atol=1e-3)


def test_the_curve_of_auto_needs_folds():
    found = lire.recover(A, Y, folds=4, intercept=True)
    curve, chosen = drawn(found.plot_cross_validation).lines
    assert chosen.get_xdata()[0] == len(found.support)
    assert curve.get_ydata()[0] == pytest.approx(Y.var(), rel=0.2)
    for plot in (ANSWERS["recovery"]().plot_cross_validation, found.plot_path):
        with pytest.raises(ValueError, match="it comes from"):
            plot()


def test_pandas_and_matplotlib_stay_optional():
    script = """
        import sys
        sys.modules.update(dict.fromkeys(["matplotlib", "narwhals", "pandas", "scipy", "sklearn"]))
        import lire
        found = lire.recover([[1, 0], [0, 1]], [0, 2], 1)
        print(found.predict([[5, 3]]), "1 of 2" in found._repr_html_())
        for call in (found.to_frame, found.plot):
            try:
                call()
            except ImportError as error:
                print(str(error).split(": ")[-1])
    """
    assert run(script).splitlines() == [
        "[6.] True",
        *(f"install the extra {name!r}" for name in ("pandas", "plot")),
    ]
