"""`Coder` as a scikit-learn transformer."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from ._arguments import Features
from ._arrays import numbers
from ._coder import Coder
from ._progress import Watcher
from ._stored import Stored, public

# The coder names a signal that is not finite.
_ACCEPTED: dict[str, Any] = {"dtype": [np.float64, np.float32], "ensure_all_finite": False}


# Defaults live on the class, so an estimator pickled before a parameter existed has it too.
@public
@dataclass(eq=False, repr=False)
class SparseCoder(Stored, ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Turns each row of `X` into its sparse coefficients on a fixed dictionary.

    `fit` learns nothing: it prepares the dictionary. Without it, each `transform` does so.

    Parameters
    ----------
    dictionary : array of shape (n_components, n_features) or (n_features, n_components)
        An atom in each row, as scikit-learn has them, or in each column, as `lire.Coder` does.
    atoms : "rows" or "columns", optional
        Which of the two it is. The width of `X` tells, unless the dictionary is square.
    sparse_output : bool
        Whether `transform` gives a SciPy `csr_array`, or else a dense array.

    The other parameters are those of `lire.Coder`.

    Attributes
    ----------
    components_ : array of shape (n_components, n_features)
    coder_ : Coder
    """

    dictionary: Any
    sparsity: int | None = None
    _: KW_ONLY
    method: str = "omp"
    residual_bound: float | None = None
    atoms: Literal["rows", "columns"] | None = None
    sparse_output: bool = True
    passes: int | None = None
    list_size: int | None = None
    max_swaps: int | None = None
    lambda_: float | None = None
    noise: float | None = None
    effort: int | None = None
    seed: int = 0
    max_iterations: int | None = None
    nonnegative: bool = False
    separation: int | None = None
    total: float | None = None
    keep: Features | None = None
    ignore: Features | None = None
    device: str = "cpu"
    threads: int | None = None
    memory_budget: int | None = None
    time_limit: float | None = None
    progress: Watcher = None

    def fit(self, X: Any, y: object = None) -> "SparseCoder":
        """Check the width of `X`, and prepare the dictionary."""
        X = validate_data(self, X, **_ACCEPTED)
        self.components_ = self._components(X.shape[1])
        self.coder_ = self._coder(self.components_)
        self._n_features_out = len(self.components_)
        return self

    def transform(self, X: Any) -> Any:
        """The coefficients, with a row for each row of `X`."""
        X = validate_data(self, X, reset=False, **_ACCEPTED)
        coder = getattr(self, "coder_", None) or self._coder(self._components(X.shape[1]))
        codes = coder.encode(X.T).T
        return codes if self.sparse_output else codes.toarray()

    def inverse_transform(self, X: Any) -> NDArray[Any]:
        """The signals that these coefficients stand for."""
        check_is_fitted(self, "components_")
        return np.asarray(check_array(X, accept_sparse=True) @ self.components_)

    def _components(self, width: int) -> NDArray[Any]:
        dictionary = numbers("the dictionary", self.dictionary)
        if self.atoms not in (None, "rows", "columns"):
            raise ValueError(f'atoms must be "rows" or "columns", not {self.atoms!r:.40}')
        if dictionary.ndim != 2:
            raise ValueError(f"the dictionary must be a matrix, but has shape {dictionary.shape}")
        readings = {"rows": dictionary, "columns": dictionary.T}
        fitting = [
            components
            for atoms, components in readings.items()
            if self.atoms in (None, atoms) and components.shape[1] == width
        ]
        if not fitting:
            raise ValueError(
                f"X has {width} features, but the dictionary has shape {dictionary.shape}: "
                "each atom must be as long as a row of X"
            )
        if len(fitting) > 1 and not np.array_equal(dictionary, dictionary.T):
            raise ValueError('the dictionary is square: set atoms to "rows" or "columns"')
        return fitting[0]

    def _coder(self, components: NDArray[Any]) -> Coder:
        given = self.get_params(deep=False)
        for own in ("dictionary", "atoms", "sparse_output"):
            del given[own]
        return Coder(components.T, **given)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags
