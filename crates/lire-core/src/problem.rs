//! A design, its measurements, and what the answer must obey.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use crate::error::check_range;
use crate::frame::{Adjustments, Frame};
use crate::groups::Groups;
use crate::layout::Layout;
use crate::recovery::Commitments;
use crate::target::{Precision, Target};
use crate::{Complex64, Constraint, Context, Design, Family, Result, Scalar, Support, bail};

/// What to solve: measurements y ≈ Φx, and the constraints on x.
///
/// The builder methods only record. Their values are checked, and the design is prepared, once,
/// when a method first runs; clones share that work.
#[derive(Clone)]
pub struct Problem<'a, T: Scalar = f64> {
    pub(crate) design: &'a Design<'a, T>,
    pub(crate) measurements: &'a [T],
    pub(crate) layout: Layout,
    pub(crate) sparsity: Option<usize>,
    pub(crate) intercept: bool,
    pub(crate) nonnegative: bool,
    pub(crate) real: bool,
    /// At least 1.
    pub(crate) separation: usize,
    pub(crate) total: Option<f64>,
    /// The caller's labels, and the groups that they make.
    pub(crate) groups: Option<(&'a [usize], Arc<Groups>)>,
    pub(crate) family: Family,
    pub(crate) offset: Option<&'a [f64]>,
    /// The features that the caller asked to keep.
    pub(crate) asked_to_keep: Support,
    /// Those, and the rest of their groups.
    pub(crate) kept: Support,
    pub(crate) ignored: Support,
    pub(crate) weights: Option<Cow<'a, [f64]>>,
    pub(crate) frequency_weights: bool,
    /// What a unit of weight is worth where groups are charged for their ranks, if that is known.
    pub(crate) observations_per_weight: Option<f64>,
    pub(crate) precision: Precision,
    pub(crate) common_scale: bool,
    pub(crate) requires_kernel: bool,
    pub(crate) frame: Arc<OnceLock<Frame<T>>>,
    pub(crate) target: Arc<OnceLock<Target<T>>>,
    pub(crate) stack: Arc<OnceLock<Stack<T::RealPart>>>,
    pub(crate) correlations: Option<&'a [T]>,
    pub(crate) commitments: Option<Commitments>,
}

/// What the [stacked](crate::stacked) forms of a problem's signals share.
pub(crate) struct Stack<R: Scalar> {
    pub(crate) copy: Option<Design<'static, R>>,
    pub(crate) weights: Option<Vec<f64>>,
    pub(crate) frame: Arc<OnceLock<Frame<R>>>,
}

pub(crate) fn get_or_try<V>(cell: &OnceLock<V>, make: impl FnOnce() -> Result<V>) -> Result<&V> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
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
        Self::check_finite(measurements, rows)?;
        Ok(Self { measurements, ..Self::unmeasured(design) })
    }

    pub(crate) fn check_finite(measurements: &[T], rows: usize) -> Result<()> {
        if let Some(at) = measurements.iter().position(|value| !value.is_finite()) {
            let several = measurements.len() > rows;
            let signal = if several { format!(" of signal {}", at / rows) } else { String::new() };
            let (row, value) = (at % rows, measurements[at]);
            bail!(NonFinite, "the measurements have {value} at row {row}{signal} (counted from 0)");
        }
        Ok(())
    }

    /// A problem that only carries a design and constraints, for signals that are yet to come.
    #[doc(hidden)]
    pub fn unmeasured(design: &'a Design<'a, T>) -> Self {
        Self {
            design,
            measurements: &[],
            layout: Layout::plain(design.rows()),
            sparsity: None,
            intercept: false,
            nonnegative: false,
            real: false,
            separation: 1,
            total: None,
            groups: None,
            family: Family::Gaussian,
            offset: None,
            asked_to_keep: Support::default(),
            kept: Support::default(),
            ignored: Support::default(),
            weights: None,
            frequency_weights: false,
            observations_per_weight: None,
            precision: Precision::default(),
            common_scale: false,
            requires_kernel: false,
            frame: Arc::default(),
            correlations: None,
            target: Arc::default(),
            stack: Arc::default(),
            commitments: None,
        }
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

    /// Whether every coefficient, the intercept apart, must be at least zero, and so [real](Self::real).
    #[must_use]
    pub fn nonnegative(mut self, nonnegative: bool) -> Self {
        self.nonnegative = nonnegative;
        self
    }

    /// Whether the coefficients are real although the design and the measurements are complex. Each
    /// row then gives two equations, so the sparsity may be twice the rows. The intercept stays complex.
    ///
    /// ```
    /// use lire_core::{Complex64, Design, Problem};
    ///
    /// let (row, y) = ([Complex64::ONE, Complex64::I], [Complex64::new(2.0, 3.0)]);
    /// let design = Design::from_row_major(&row, 1, 2)?;
    /// let found = Problem::new(&design, &y)?.real(true).refit(&[0, 1])?;
    /// assert!((found.coefficients()[1] - 3.0).norm() < 1e-12);
    /// # Ok::<(), lire_core::Error>(())
    /// ```
    #[must_use]
    pub fn real(mut self, real: bool) -> Self {
        self.real = real;
        self
    }

    /// The least difference between the indices of two features in the support, kept ones included.
    /// It suits columns that lie on a grid, such as delays or directions. 0 and 1 ask for nothing.
    ///
    /// ```
    /// use lire_core::{Design, Problem};
    ///
    /// let design = Design::from_fn(4, 4, |row, col| f64::from(row == col))?;
    /// let problem = Problem::new(&design, &[3.0, 2.0, 0.0, 1.0])?;
    /// let all = problem.refit(&[0, 1, 3])?;
    /// assert_eq!(problem.separation(2).largest(&all, 2)?.support().as_slice(), [0, 3]);
    /// # Ok::<(), lire_core::Error>(())
    /// ```
    #[must_use]
    pub fn separation(mut self, least: usize) -> Self {
        self.separation = least.max(1);
        // Only the neighbours of kept features bear on the preparation.
        if self.kept.is_empty() { self } else { self.unprepared() }
    }

    /// What the coefficients sum to, kept ones included and the intercept apart. With
    /// [`nonnegative`](Self::nonnegative) and a total of 1 they are proportions. `None` frees the sum.
    ///
    /// ```
    /// use lire_core::{Design, Problem};
    ///
    /// let design = Design::from_fn(2, 2, |row, col| f64::from(row == col))?;
    /// let found = Problem::new(&design, &[0.9, 0.5])?.total(1.0).refit(&[0, 1])?;
    /// assert!((found.coefficients()[0] - 0.7).abs() < 1e-12);
    /// # Ok::<(), lire_core::Error>(())
    /// ```
    #[must_use]
    pub fn total(mut self, total: impl Into<Option<f64>>) -> Self {
        self.total = total.into();
        self.unprepared()
    }

    /// A label for each feature. Those with one label enter and leave the support together, and count
    /// once towards the sparsity. To [keep](Self::keep) a feature keeps its group, and to
    /// [ignore](Self::ignore) one takes only that column out. Labels that all differ ask for nothing.
    ///
    /// A group's columns may depend on each other, as a full set of dummies does beside an intercept.
    /// A refit then gives them the shortest coefficients, at unit length of the columns.
    ///
    /// ```
    /// use lire_core::{Design, Problem};
    ///
    /// // Two dummies, and a number.
    /// let columns = [1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 2.0, 4.0, 8.0];
    /// let design = Design::from_col_major(&columns, 4, 3)?;
    /// let problem = Problem::new(&design, &[1.0_f64, 1.0, 5.0, 5.0])?.intercept(true);
    /// let found = problem.groups(&[7, 7, 0]).refit(&[1])?;
    /// assert_eq!(found.support().as_slice(), [0, 1]);
    /// assert!((found.coefficients()[0] + 2.0).abs() < 1e-12);
    /// # Ok::<(), lire_core::Error>(())
    /// ```
    #[must_use]
    pub fn groups(mut self, labels: &'a [usize]) -> Self {
        self.groups = Some((labels, Arc::new(Groups::new(labels))));
        self.with_whole_groups_kept()
    }

    /// Says that the measurements are classes or counts. They are fitted by `lire-glm`, and by the
    /// methods that `lire` builds by name; a plain least-squares method refuses them.
    #[must_use]
    pub fn family(mut self, family: Family) -> Self {
        self.family = family;
        self
    }

    /// A known term of each row's linear predictor, such as the logarithm of a count's exposure.
    /// It is taken by the same methods as a [`family`](Self::family).
    #[must_use]
    pub fn offset(mut self, offset: &'a [f64]) -> Self {
        self.offset = Some(offset);
        self
    }

    /// Features that are always in the support, and never penalised.
    #[must_use]
    pub fn keep(mut self, features: &[usize]) -> Self {
        self.asked_to_keep = features.iter().copied().collect();
        self.with_whole_groups_kept()
    }

    /// Features that are never in the support.
    #[must_use]
    pub fn ignore(mut self, features: &[usize]) -> Self {
        self.ignored = features.iter().copied().collect();
        self.with_whole_groups_kept()
    }

    fn with_whole_groups_kept(mut self) -> Self {
        self.kept = self.whole_groups(&self.asked_to_keep);
        self.unprepared()
    }

    /// A weight of at least zero for each row's squared residual. In a fit, whole numbers act as
    /// repeating the rows. A choice of the size ignores their scale, unless they are
    /// [frequencies](Self::frequency_weights).
    #[must_use]
    pub fn weights(mut self, weights: &'a [f64]) -> Self {
        self.weights = Some(Cow::Borrowed(weights));
        self.unprepared()
    }

    /// Whether each weight counts the times that its row was observed. The observations are then as
    /// many as the weights add up to, which is stronger evidence for a feature than the rows alone.
    #[must_use]
    pub fn frequency_weights(mut self, frequencies: bool) -> Self {
        self.frequency_weights = frequencies;
        self
    }

    /// Says that the design was once rounded to this relative precision, such as `f32::EPSILON` for
    /// single-precision numbers that are now held in double. What counts as an exact fit follows the
    /// coarsest of the inputs and the scalar.
    #[must_use]
    pub fn design_precision(mut self, epsilon: f64) -> Self {
        (self.precision.design, self.target) = (epsilon, Arc::default());
        self
    }

    /// As [`design_precision`](Self::design_precision), for the measurements.
    #[must_use]
    pub fn measurement_precision(mut self, epsilon: f64) -> Self {
        (self.precision.measurements, self.target) = (epsilon, Arc::default());
        self
    }

    /// For a method that wants the columns as they are: all are prepared with one scale, which gives
    /// them unit length on average. That spares a large operator the products that measure each.
    #[doc(hidden)]
    #[must_use]
    pub fn with_common_scale(&self) -> Self {
        Self { common_scale: true, ..self.clone() }.unprepared()
    }

    /// Asks for a batch's kernel even where the general path would be as quick, as a device must.
    #[doc(hidden)]
    #[must_use]
    pub fn requiring_kernel(self) -> Self {
        Self { requires_kernel: true, ..self }
    }

    pub(crate) fn unprepared(mut self) -> Self {
        self.frame = Arc::default();
        self.stack = Arc::default();
        self.correlations = None;
        self.target = Arc::default();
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

    /// Whether coefficients must be real: as asked, by non-negativity, or by the scalar.
    pub fn is_real(&self) -> bool {
        self.real || self.nonnegative || !T::IS_COMPLEX
    }

    /// The bound set by [`separation`](Self::separation): 1 if there is none.
    pub fn min_separation(&self) -> usize {
        self.separation
    }

    /// The sum set by [`total`](Self::total).
    pub fn required_total(&self) -> Option<f64> {
        self.total
    }

    /// The labels set by [`groups`](Self::groups).
    pub fn group_labels(&self) -> Option<&'a [usize]> {
        self.groups.as_ref().map(|&(labels, _)| labels)
    }

    /// The [`family`](Self::family) of the measurements.
    pub fn response_family(&self) -> Family {
        self.family
    }

    /// The rows' [`offset`](Self::offset), if they have one.
    pub fn row_offsets(&self) -> Option<&'a [f64]> {
        self.offset
    }

    /// The features that are always in the support, the rest of their groups included.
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

    /// What the problem asks of a method, beyond what preparation takes care of.
    pub fn constraints(&self) -> impl Iterator<Item = Constraint> + use<T> {
        let all = [
            (T::IS_COMPLEX, Constraint::Complex),
            (self.signals() > 1, Constraint::Joint),
            (self.nonnegative, Constraint::Nonnegative),
            (self.needs_stacking(), Constraint::Real),
            (self.separation > 1, Constraint::Separation),
            (self.total.is_some(), Constraint::Total),
            (self.tied_groups().is_some(), Constraint::Groups),
            (self.family != Family::Gaussian, Constraint::Family),
            (self.offset.is_some(), Constraint::Offset),
        ];
        all.into_iter().filter_map(|(asked, constraint)| asked.then_some(constraint))
    }

    /// What the baseline's answer met, if a corrector follows one.
    #[doc(hidden)]
    pub fn commitments(&self) -> Option<Commitments> {
        self.commitments
    }

    /// The correlations of the prepared columns with the prepared signal, where a batch has them.
    #[doc(hidden)]
    pub fn known_correlations(&self) -> Option<&'a [T]> {
        self.correlations
    }

    pub(crate) fn has_fixed_terms(&self) -> bool {
        self.intercept || !self.kept.is_empty()
    }

    pub(crate) fn weight(&self, row: usize) -> f64 {
        self.row_weights().map_or(1.0, |weights| weights.get(row).copied().unwrap_or(0.0))
    }

    pub(crate) fn weighted_mean(
        &self,
        rows: impl Iterator<Item = usize> + Clone,
        value: impl Fn(usize) -> Complex64,
    ) -> Complex64 {
        let total: f64 = rows.clone().map(|row| self.weight(row)).sum();
        rows.map(|row| value(row) * (self.weight(row) / total)).sum()
    }

    /// The same design and constraints, with other measurements.
    #[doc(hidden)]
    pub fn with_measurements(&self, measurements: &'a [T]) -> Self {
        Self { measurements, target: Arc::default(), correlations: None, ..self.clone() }
    }

    /// The least-squares problem of a Newton step, under the same constraints. Its weights are
    /// curvatures, so they are never frequencies.
    #[doc(hidden)]
    pub fn newton_step(&self, responses: &'a [T], weights: Option<&'a [f64]>) -> Self {
        let weights = weights.map(Cow::Borrowed).or_else(|| self.weights.clone());
        let plain = Self { family: Family::Gaussian, offset: None, weights, ..self.clone() };
        Self { measurements: responses, frequency_weights: false, ..plain }.unprepared()
    }

    /// Whether each weight counts the times that its row was observed.
    pub fn has_frequency_weights(&self) -> bool {
        self.frequency_weights
    }

    /// The problem of one signal alone.
    pub(crate) fn signal(&self, index: usize) -> Self {
        let rows = self.design.rows();
        self.with_measurements(&self.measurements[index * rows..][..rows])
    }

    pub(crate) fn frame(&self, context: &Context) -> Result<&Frame<T>> {
        get_or_try(&self.frame, || {
            self.check_separation(&[])?;
            // A total ties the kept features to the others, so they cannot be projected out yet.
            let kept = if self.total.is_some() { &Support::default() } else { &self.kept };
            let (design, common_scale, ignored) =
                (self.design, self.common_scale, &self.excluded());
            let (weights, intercept) = (self.row_weights(), self.intercept.then_some(self.layout));
            Frame::new(
                &Adjustments { design, weights, intercept, kept, ignored, common_scale },
                context,
            )
        })
    }

    pub(crate) fn target(&self, frame: &Frame<T>) -> Result<&Target<T>> {
        get_or_try(&self.target, || {
            check_range("the design's precision", self.precision.design, 0.0)?;
            check_range("the measurements' precision", self.precision.measurements, 0.0)?;
            Target::new(frame, self.measurements, self.design.rows(), self.precision)
        })
    }

    /// The indices as a support, if none is repeated or out of range.
    #[doc(hidden)]
    pub fn checked_support(&self, indices: &[usize]) -> Result<Support> {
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
            .field("real", &self.real)
            .field("separation", &self.separation)
            .field("total", &self.total)
            .field("groups", &self.tied_groups().map(Groups::count))
            .field("kept", &self.kept)
            .field("ignored", &self.ignored)
            .finish_non_exhaustive()
    }
}
