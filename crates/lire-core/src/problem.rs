//! A design, its measurements, and what the answer must obey.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use crate::internal::{Fit, Frame};
use crate::{Context, Design, Recovery, Result, Scalar, Support, bail};

/// What to solve: measurements y ≈ Φx, and the constraints on x.
///
/// The builder methods only record. Their values are checked, and the design is prepared, once,
/// when a method first runs; clones share that work.
#[derive(Clone)]
pub struct Problem<'a, T: Scalar = f64> {
    pub(crate) design: &'a Design<'a, T>,
    pub(crate) measurements: &'a [T],
    pub(crate) sparsity: Option<usize>,
    pub(crate) intercept: bool,
    pub(crate) nonnegative: bool,
    pub(crate) kept: Support,
    pub(crate) ignored: Support,
    pub(crate) weights: Option<Cow<'a, [f64]>>,
    pub(crate) frame: Arc<OnceLock<Frame<T>>>,
    /// The prepared columns' correlations with the prepared signal, where a batch has them.
    pub(crate) correlations: Option<&'a [T]>,
    /// Equal only between problems that give the same least-squares fits.
    pub(crate) identity: u64,
}

pub(crate) fn new_identity() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

impl<'a, T: Scalar> Problem<'a, T> {
    /// One signal, with a measurement for each row of the design.
    ///
    /// # Errors
    /// If the length is wrong, or a value is NaN or infinite.
    pub fn new(design: &'a Design<'a, T>, measurements: &'a [T]) -> Result<Self> {
        Self::with_signals(design, measurements, 1)
    }

    /// Several signals, one after another (n × k, column-major). [`recover`] finds one support that
    /// they share, and [`recover_each`] one for each.
    ///
    /// # Errors
    /// If the length is wrong, or a value is NaN or infinite.
    ///
    /// [`recover`]: crate::Recover::recover
    /// [`recover_each`]: crate::Recover::recover_each
    pub fn with_signals(
        design: &'a Design<'a, T>,
        measurements: &'a [T],
        signals: usize,
    ) -> Result<Self> {
        let (rows, given) = (design.rows(), measurements.len());
        if signals == 0 {
            bail!(Shape, "there are no signals");
        }
        if rows.checked_mul(signals) != Some(given) {
            let each = if signals > 1 { format!(" for {signals} signals") } else { String::new() };
            bail!(Shape, "the design has {rows} rows, but there are {given} measurements{each}");
        }
        if let Some(at) = measurements.iter().position(|value| !value.is_finite()) {
            let signal =
                if signals > 1 { format!(" of signal {}", at / rows) } else { String::new() };
            let (row, value) = (at % rows, measurements[at]);
            bail!(NonFinite, "the measurements have {value} at row {row}{signal} (counted from 0)");
        }
        Ok(Self {
            design,
            measurements,
            sparsity: None,
            intercept: false,
            nonnegative: false,
            kept: Support::default(),
            ignored: Support::default(),
            weights: None,
            frame: Arc::default(),
            correlations: None,
            identity: new_identity(),
        })
    }

    /// The most features to return, kept ones included: at most the rows and the columns. An exact
    /// fit reports only the features that it needs. `None` removes the bound.
    #[must_use]
    pub fn sparsity(mut self, most: impl Into<Option<usize>>) -> Self {
        self.sparsity = most.into();
        self
    }

    /// Whether to fit a free constant term. It does not count towards the sparsity.
    #[must_use]
    pub fn intercept(mut self, intercept: bool) -> Self {
        self.intercept = intercept;
        self.unprepared()
    }

    /// Whether every coefficient, the intercept apart, must be at least zero. Real scalars only.
    #[must_use]
    pub fn nonnegative(mut self, nonnegative: bool) -> Self {
        self.nonnegative = nonnegative;
        self
    }

    /// Features that are always in the support, and never penalised.
    #[must_use]
    pub fn keep(mut self, features: &[usize]) -> Self {
        self.kept = features.iter().copied().collect();
        self.unprepared()
    }

    /// Features that are never in the support.
    #[must_use]
    pub fn ignore(mut self, features: &[usize]) -> Self {
        self.ignored = features.iter().copied().collect();
        self.unprepared()
    }

    /// A weight of at least zero for each row's squared residual. Whole numbers act as repeating
    /// the rows.
    #[must_use]
    pub fn weights(mut self, weights: &'a [f64]) -> Self {
        self.weights = Some(Cow::Borrowed(weights));
        self.unprepared()
    }

    pub(crate) fn unprepared(mut self) -> Self {
        self.frame = Arc::default();
        self.correlations = None;
        self.identity = new_identity();
        self
    }

    /// The design.
    pub fn design(&self) -> &'a Design<'a, T> {
        self.design
    }

    /// The measurements, signal after signal.
    pub fn measurements(&self) -> &'a [T] {
        self.measurements
    }

    /// The number of signals.
    pub fn signals(&self) -> usize {
        self.measurements.len() / self.design.rows()
    }

    /// The bound set by [`sparsity`](Self::sparsity).
    pub fn max_features(&self) -> Option<usize> {
        self.sparsity
    }

    /// Whether a constant term is fitted.
    pub fn has_intercept(&self) -> bool {
        self.intercept
    }

    /// Whether coefficients must be at least zero.
    pub fn is_nonnegative(&self) -> bool {
        self.nonnegative
    }

    /// The features that are always in the support.
    pub fn kept(&self) -> &Support {
        &self.kept
    }

    /// The features that are never in the support.
    pub fn ignored(&self) -> &Support {
        &self.ignored
    }

    /// The rows' weights, if they have any.
    pub fn row_weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    /// The least-squares fit on `support` and the kept features, under the problem's constraints.
    ///
    /// The answer leaves out features that are ignored, depend on lower-numbered ones, or add
    /// nothing to an exact fit. Under non-negativity it is the optimum over all of `support`,
    /// dependent features included, without those at zero.
    ///
    /// # Errors
    /// If an index is repeated or out of range, or the problem's settings are invalid.
    pub fn refit(&self, support: &[usize]) -> Result<Recovery<T>> {
        self.refit_with(support, &mut Context::new())
    }

    /// [`refit`](Self::refit) with the given resources.
    pub fn refit_with(&self, support: &[usize], context: &mut Context) -> Result<Recovery<T>> {
        let support = self.checked_support(support)?;
        crate::internal::solve(self, context, &|prepared, context| {
            let mut fit = Fit::resume(prepared, &support, context)?;
            fit.constrain_within(prepared, &support)?;
            prepared.finish(fit, context)
        })
    }

    pub(crate) fn checked_support(&self, indices: &[usize]) -> Result<Support> {
        self.design.check_indices("the support's feature", indices)?;
        let mut sorted = indices.to_vec();
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            bail!(InvalidArgument, "the support names feature {} twice", pair[0]);
        }
        Ok(Support::new(sorted))
    }
}

impl<T: Scalar> std::fmt::Debug for Problem<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Problem")
            .field("design", &self.design)
            .field("signals", &self.signals())
            .field("sparsity", &self.sparsity)
            .field("intercept", &self.intercept)
            .field("nonnegative", &self.nonnegative)
            .field("kept", &self.kept)
            .field("ignored", &self.ignored)
            .finish_non_exhaustive()
    }
}
