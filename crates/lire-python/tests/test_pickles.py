"""Pickles are versioned, plain, and stay readable."""

import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from problems import assert_answer, two_bases

import lire

A, Y = two_bases()
FRAME = pd.DataFrame(A).add_prefix("c")
# Written once, by running this file. A new format gets a new file, and this one stays.
STORED = Path(__file__).parent / "fixtures/format-1.pickle"


def everything():
    return {
        "recovery": lire.recover(FRAME, Y + 10, intercept=True),
        "lasso": lire.recover(A, Y, 2, method="lasso+lire"),
        "regressor": lire.LiRERegressor(2).fit(FRAME, Y + 10),
        "selector": lire.LiRESelector(2).fit(FRAME, Y + 10),
        "guarantee": lire.guarantee(A, 2, 1),
        "transform": lire.SubsampledDct.inverse(4, [0, 1, 2, 3]),
    }


class PublicNamesOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert module == "lire" or module.split(".")[0] == "numpy", (module, name)
        return super().find_class(module, name)


@pytest.mark.parametrize("source", [STORED.read_bytes, lambda: pickle.dumps(everything())])
def test_a_pickle_reads_back(source):
    loaded = PublicNamesOnly(io.BytesIO(source())).load()
    assert_answer(loaded["recovery"], {0: 3, 21: -2})
    assert loaded["recovery"].names == ("c0", "c21")
    assert_answer(loaded["lasso"], {0: 3, 21: -2})
    np.testing.assert_allclose(loaded["regressor"].predict(FRAME), Y + 10)
    assert loaded["regressor"].fit(FRAME, Y).support_.tolist() == [0, 21]
    assert loaded["selector"].get_feature_names_out().tolist() == ["c0", "c21"]
    assert loaded["guarantee"].verdict == "conditions_fail"
    assert_answer(lire.recover(loaded["transform"], np.ones(4), 1), {0: 2})


def test_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("lire._stored.FORMAT", 99)
        later = pickle.dumps(lire.LiRERegressor())
    with pytest.raises(ValueError, match="format 99"):
        pickle.loads(later)


if __name__ == "__main__":
    with STORED.open("xb") as file:
        pickle.dump(everything(), file, protocol=4)
