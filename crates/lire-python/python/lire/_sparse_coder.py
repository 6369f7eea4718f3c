"""`Coder` as a scikit-learn transformer."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from ._coder import Coder
from ._design import readable
from ._features import ByFeature, Features
from ._frames import Frame, numbers, opened
from ._labels import Labels, is_shuffled
from ._progress import Watcher
from ._sklearn import checked_array
from ._stored import Stored, public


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

    Examples
    --------
    >>> coder = SparseCoder([[1, 0], [0, 1], [1, 1]], sparsity=1, sparse_output=False)
    >>> coder.fit_transform([[2, 2]]).round(9).tolist()
    [[0.0, 0.0, 2.0]]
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
    groups: ByFeature | None = None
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
        X, labels = self._signals(X, reset=True)
        self.components_, atoms = self._components(X.shape[1], labels)
        self.coder_, self._labels = self._coder(self.components_, atoms), labels
        self._n_features_out = len(self.components_)
        return self

    def transform(self, X: Any) -> Any:
        """The coefficients, with a row for each row of `X`."""
        X, labels = self._signals(X, reset=False)
        if hasattr(self, "coder_"):
            order = Labels(columns=labels).locate(self._labels, list(range(X.shape[1])))
            coder, X = self.coder_, X if order is None else X[:, order]
        else:
            coder = self._coder(*self._components(X.shape[1], labels))
        codes = coder.encode(X.T).T
        return codes if self.sparse_output else codes.toarray()

    def inverse_transform(self, X: Any) -> NDArray[Any]:
        """The signals that these coefficients stand for."""
        check_is_fitted(self, "components_")
        return np.asarray(check_array(readable(X), accept_sparse=True) @ self.components_)

    def _signals(self, X: Any, *, reset: bool) -> tuple[NDArray[Any], tuple[Any, ...] | None]:
        """The rows, and their columns' labels. The coder names a signal that is not finite."""
        frame = opened(X)
        is_frame = isinstance(frame, Frame)
        matrix = readable(frame) if is_frame else X
        matrix = checked_array(matrix, estimator=self, accept_sparse=False)
        shown = frame.native if is_frame and hasattr(frame.native, "columns") else matrix
        validate_data(self, shown, reset=reset, skip_check_array=True)
        return matrix, Labels.of(frame).columns

    def _components(self, width: int, labels: Any) -> tuple[NDArray[Any], Any]:
        """An atom in each row, and the atoms' own labels. `labels` are those of X's columns."""
        given = opened(self.dictionary)
        dictionary, own = numbers("the dictionary", given), Labels.of(given)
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
        atoms, entries = (own.rows, own.columns)[:: 1 if fitting[0] is dictionary else -1]
        if labels is not None and entries is not None and is_shuffled(entries, labels):
            raise ValueError(
                "X's columns and the dictionary have the same labels in different orders: "
                "align them, or pass `.to_numpy()` to pair them by position"
            )
        return fitting[0], atoms

    def _coder(self, components: NDArray[Any], atoms: Any) -> Coder:
        given = self.get_params(deep=False)
        for own in ("dictionary", "atoms", "sparse_output"):
            del given[own]
        # With labels, `keep`, `ignore` and `groups` can go by them.
        is_labelled = atoms is not None and len(set(atoms)) == len(atoms)
        return Coder(
            dict(zip(atoms, components, strict=True)) if is_labelled else components.T, **given
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags
