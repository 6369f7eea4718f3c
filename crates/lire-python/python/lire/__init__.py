"""Sparse recovery and feature selection: given A and y ≈ Ax, find the few columns that x uses.

>>> import lire
>>> found = lire.recover([[1, 0, 1], [0, 1, 1], [0, 0, 1]], [2, 2, 2], sparsity=1)
>>> found.support.tolist()
[2]
"""

from typing import TYPE_CHECKING

from . import transforms
from ._coder import Coder, Codes
from ._composition import Transform
from ._devices import Adapter, devices
from ._infer import infer
from ._lire import __version__
from ._posterior import CredibleSet, Posterior
from ._progress import Progress
from ._recover import correct, recover, recover_each
from ._results import ConvergenceWarning, Recovery, RecoveryWarning, to_sparse
from ._rip import Condition, Guarantee, RipConstant, coherence, guarantee, rip
from ._transforms import SubsampledDct, SubsampledFft

if TYPE_CHECKING:
    from ._estimators import BayesRegressor as BayesRegressor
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
    "Guarantee",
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
    "guarantee",
    "infer",
    "recover",
    "recover_each",
    "rip",
    "to_sparse",
    "transforms",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in ("BayesRegressor", "LiRERegressor", "LiRESelector", "SparseCoder"):
            raise AttributeError(f"module 'lire' has no attribute {name!r}")
        try:
            from . import _estimators, _sparse_coder
        except ImportError as error:
            message = f"lire.{name} needs scikit-learn 1.6 or later: install the extra 'sklearn'"
            raise ImportError(message) from error
        return getattr(_sparse_coder if name == "SparseCoder" else _estimators, name)
