"""Sparse recovery and feature selection: given A and y ≈ Ax, find the few columns that x uses.

>>> import lire
>>> found = lire.recover([[1, 0, 1], [0, 1, 1], [0, 0, 1]], [2, 2, 2], sparsity=1)
>>> found.support.tolist()
[2]
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING

from . import transforms
from ._coder import Coder
from ._codes import Codes
from ._composition import Transform
from ._devices import Adapter, devices
from ._fit import fit
from ._folds import Folds
from ._infer import infer
from ._lire import __version__
from ._model import Interval, Model
from ._posterior import CredibleSet, Posterior
from ._progress import Progress
from ._recover import correct, recover, recover_each
from ._results import Recovery, to_sparse
from ._rip import Condition, Guarantee, RipConstant, coherence, guarantee, rip
from ._transforms import SubsampledDct, SubsampledFft
from ._warnings import ConvergenceWarning, RecoveryWarning

if TYPE_CHECKING:
    from ._bayes_estimators import BayesClassifier as BayesClassifier
    from ._bayes_estimators import BayesRegressor as BayesRegressor
    from ._estimators import LiREClassifier as LiREClassifier
    from ._estimators import LiRERegressor as LiRERegressor
    from ._estimators import LiRESelector as LiRESelector
    from ._sparse_coder import SparseCoder as SparseCoder

# The estimators are left out so that `from lire import *` works without scikit-learn.
__all__ = [
    "Adapter",
    "Coder",
    "Codes",
    "Condition",
    "ConvergenceWarning",
    "CredibleSet",
    "Folds",
    "Guarantee",
    "Interval",
    "Model",
    "Posterior",
    "Progress",
    "Recovery",
    "RecoveryWarning",
    "RipConstant",
    "SubsampledDct",
    "SubsampledFft",
    "Transform",
    "__version__",
    "coherence",
    "correct",
    "devices",
    "fit",
    "guarantee",
    "infer",
    "recover",
    "recover_each",
    "rip",
    "to_sparse",
    "transforms",
]

# The module of each estimator, which is imported when it is first used.
_ESTIMATORS = {
    "BayesClassifier": "._bayes_estimators",
    "BayesRegressor": "._bayes_estimators",
    "LiREClassifier": "._estimators",
    "LiRERegressor": "._estimators",
    "LiRESelector": "._estimators",
    "SparseCoder": "._sparse_coder",
}


def __dir__() -> list[str]:
    # `help` fetches every name that is listed, and would fail on one that cannot be imported.
    return sorted([*globals(), *(_ESTIMATORS if importlib.util.find_spec("sklearn") else ())])


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _ESTIMATORS:
            raise AttributeError(f"module 'lire' has no attribute {name!r}")
        try:
            return getattr(importlib.import_module(_ESTIMATORS[name], __name__), name)
        except ImportError as error:
            message = f"lire.{name} needs scikit-learn 1.6 or later: install the extra 'sklearn'"
            raise ImportError(message) from error
