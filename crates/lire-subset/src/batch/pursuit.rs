//! The kernel of OMP.

use lire_core::internal::{Code, Commitments, Decisions, Kernel, Plan, Prepared, Units, Worker};
use lire_core::{Context, Recovery, Result, Scalar, Status};
use lire_linalg::{Mat, norm_squared};

use super::{Dictionary, GramFit};

/// With more features the general path is as quick, since each step reads a row of the Gram matrix
/// for every one.
const MOST_FEATURES: usize = 256;
/// In an exact fit a feature is needed if it explains this many times rounding level, and is dust if
/// it explains this many times less. Between the two the general path decides.
const DUST_MARGIN: f64 = 4.0;
/// A signal whose screens leave more than this many sweeps to do exactly is quicker on the general path.
const EXACT_SWEEPS: usize = 2;

/// OMP to a sparsity or a residual bound, prepared for one design.
pub struct OmpKernel {
    dictionary: Dictionary,
    sparsity: Option<usize>,
    /// The most features that a fit has room for.
    capacity: usize,
    residual_bound: f64,
    epsilon: f64,
}

impl OmpKernel {
    /// `None` unless the problem has no constraint, and its [`Dictionary`] can be had.
    pub fn new<T: Scalar>(
        prepared: &Prepared<'_, T>,
        residual_bound: f64,
        context: &Context,
    ) -> Result<Option<Self>> {
        let sparsity = prepared.sparsity();
        let room = sparsity.filter(|_| prepared.requires_kernel()).unwrap_or(MOST_FEATURES);
        let applies = prepared.problem().constraints().next().is_none()
            && (0.0..f64::INFINITY).contains(&residual_bound)
            && (residual_bound > 0.0 || sparsity.is_none_or(|most| most <= room));
        let dictionary = if applies { Dictionary::new(prepared, context)? } else { None };
        Ok(dictionary.map(|dictionary| Self {
            dictionary,
            sparsity,
            capacity: sparsity.unwrap_or(usize::MAX).min(prepared.max_rank()).min(room),
            residual_bound,
            epsilon: T::EPSILON,
        }))
    }

    /// The design.
    pub fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    /// The most features to choose, beside the kept ones.
    pub fn sparsity(&self) -> Option<usize> {
        self.sparsity
    }

    /// See [`Kernel::plan`].
    pub fn device_plan(&self) -> Plan<'_> {
        let Self { ref dictionary, capacity, residual_bound, epsilon, .. } = *self;
        let (columns, gram) = (dictionary.columns(), dictionary.gram());
        Plan { columns, gram, capacity, residual_bound, epsilon, passes: 0, list_sizes: Vec::new() }
    }
}

impl<T: Scalar> Kernel<T> for OmpKernel {
    fn worker(&self) -> Box<dyn Worker<T> + '_> {
        Box::new(BatchPursuit::new(self))
    }

    fn plan(&self) -> Plan<'_> {
        self.device_plan()
    }
}

/// How a pursuit ended.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ending {
    /// The features that entered.
    pub steps: usize,
    /// Whether the residual is at rounding level.
    pub is_exact: bool,
    /// The residual bound, if it was met.
    pub commitments: Commitments,
}

/// One thread's scratch for [`OmpKernel`].
pub struct BatchPursuit<'k> {
    kernel: &'k OmpKernel,
    /// The present signal's fit.
    pub fit: GramFit<'k>,
    targets: Mat<f32>,
    first_correlations: Mat<f32>,
    correlations: Mat<f32>,
    weights: Vec<f32>,
    rivals: Vec<usize>,
    ending: Ending,
    sorted: (Vec<usize>, Vec<f64>),
}

impl<'k> BatchPursuit<'k> {
    /// Scratch with nothing loaded.
    pub fn new(kernel: &'k OmpKernel) -> Self {
        let dictionary = &kernel.dictionary;
        let width = dictionary.single_gram().width();
        Self {
            kernel,
            fit: GramFit::new(dictionary, kernel.capacity, kernel.epsilon),
            targets: Mat::zeros(dictionary.columns().rows(), 0),
            first_correlations: Mat::zeros(width, 0),
            correlations: Mat::aligned_column(&vec![0.0; width]),
            weights: Vec::new(),
            rivals: Vec::new(),
            ending: Ending::default(),
            sorted: Default::default(),
        }
    }

    /// Correlates the next targets with the design.
    pub fn load(&mut self, targets: &Mat<f64>) {
        self.targets.resize_cols(targets.cols());
        let entries = self.targets.values_mut().iter_mut().zip(targets.values());
        entries.for_each(|(to, &from)| *to = from as f32);
        self.kernel.dictionary.correlate(&self.targets, &mut self.first_correlations);
    }

    /// Runs OMP on the target that was loaded in column `at`.
    pub fn pursue(&mut self, at: usize, target: &[f64], units: Units) -> Option<Ending> {
        let mut exact_budget = EXACT_SWEEPS * self.kernel.dictionary.columns().cols();
        self.grow(target, units, |pursuit| pursuit.best_feature(at, target, &mut exact_budget))
    }

    /// The same by the features that a device has `chosen`. `None` if they are too few.
    pub fn follow(&mut self, chosen: &[u32], target: &[f64], units: Units) -> Option<Ending> {
        let mut features = chosen.iter().map(|&feature| feature as usize);
        self.grow(target, units, |_| features.next())
    }

    fn grow(
        &mut self,
        target: &[f64],
        units: Units,
        mut next_feature: impl FnMut(&mut Self) -> Option<usize>,
    ) -> Option<Ending> {
        let asked = self.kernel.residual_bound / units.scale;
        self.fit.truncate(0, target);
        let within = loop {
            let within = self.fit.is_within(asked.max(units.exact_bound), target)?;
            if within || Some(self.fit.members().len()) == self.kernel.sparsity {
                break within;
            }
            let feature = next_feature(self)?;
            self.fit.push(feature, target)?;
        };
        let is_exact = within && self.fit.is_within(units.exact_bound, target)?;
        let met = within
            && self.kernel.residual_bound > 0.0
            && (asked >= units.exact_bound || self.fit.is_within(asked, target)?);
        let residual_bound = met.then_some(self.kernel.residual_bound);
        let commitments = Commitments { chosen_size: met, residual_bound };
        Some(Ending { steps: self.fit.members().len(), is_exact, commitments })
    }

    /// Screens the residual's correlations, and returns the largest in magnitude.
    pub fn screen(&mut self, at: usize) -> f32 {
        let dictionary = &self.kernel.dictionary;
        self.weights.clear();
        self.weights.extend(self.fit.coefficients().iter().map(|&value| -value as f32));
        dictionary.set().combine_rows(
            self.correlations.values_mut(),
            self.first_correlations.col(at),
            dictionary.single_gram(),
            self.fit.members(),
            &self.weights,
        )
    }

    /// What the last [`screen`](Self::screen) found.
    pub fn correlations(&self) -> &[f32] {
        self.correlations.values()
    }

    /// How wrong those are taken to be at most, if a sum of `k` terms is by `√k` roundings.
    pub fn likely_error(&self) -> f64 {
        let [rows, size] =
            [self.targets.rows(), self.fit.members().len()].map(|k| (k as f64).sqrt());
        f64::from(f32::EPSILON) * (rows + size * self.fit.cancellation())
    }

    /// The feature that correlates best. Each that the screen cannot rule out is computed exactly, out
    /// of a budget.
    fn best_feature(&mut self, at: usize, target: &[f64], budget: &mut usize) -> Option<usize> {
        let (largest, fit) = (f64::from(self.screen(at)), &self.fit);
        // Each term of a sum is rounded once, beside the rounding of its two factors.
        let roundings =
            (target.len() + 3) as f64 + (fit.members().len() + 3) as f64 * fit.cancellation();
        let error = roundings * f64::from(f32::EPSILON) / 2.0;
        let margin = fit.tie(fit.residual_norm()) + 2.0 * fit.rounding();
        let floor = largest - 2.0 * (error + margin);
        let (dictionary, correlations) = (&self.kernel.dictionary, self.correlations.values());
        if floor > error
            && let Some(only) = dictionary.set().only_at_least(correlations, floor as f32)
        {
            return Some(only);
        }
        dictionary.set().find_at_least(correlations, floor as f32, &mut self.rivals);
        self.rivals.retain(|&rival| rival < dictionary.columns().cols());
        *budget = budget.checked_sub(self.rivals.len())?;
        let (mut winner, mut best, mut second) = (None, 0.0, 0.0);
        for &rival in &self.rivals {
            let strength = fit.correlation(rival, target, fit.coefficients()).abs();
            second = strength.min(best).max(second);
            if strength > best {
                (winner, best) = (Some(rival), strength);
            }
        }
        winner.filter(|_| best - second > margin && best > 2.0 * margin)
    }

    /// Drops from an exact fit the features that it does not need, and returns the least rise of the
    /// others.
    pub fn prune(&mut self, target: &[f64], exact_bound: f64) -> Option<f64> {
        loop {
            let fit = &self.fit;
            let rise =
                |slot: usize| fit.coefficients()[slot].powi(2) / norm_squared(fit.dual(slot));
            let rises = (0..fit.members().len()).map(|slot| (slot, rise(slot)));
            let (slot, least) = rises.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::MAX));
            if least.sqrt() > DUST_MARGIN * exact_bound {
                return Some(least);
            }
            if least.sqrt() > exact_bound / DUST_MARGIN {
                return None;
            }
            self.fit.replace(slot, None, target)?;
            self.fit.is_within(exact_bound, target).filter(|&exact| exact)?;
        }
    }

    /// The present fit as an answer, pruned if it `is_exact`.
    pub fn code(&mut self, target: &[f64], units: Units, is_exact: bool) -> Option<Code<'_>> {
        let least_rise = if is_exact { Some(self.prune(target, units.exact_bound)?) } else { None };
        let residual_norm = self.fit.recompute(target);
        let (members, (features, coefficients)) = (self.fit.members(), &mut self.sorted);
        features.resize(members.len(), 0);
        coefficients.resize(members.len(), 0.0);
        for (&feature, &value) in members.iter().zip(self.fit.coefficients()) {
            let place = members.iter().filter(|&&other| other < feature).count();
            (features[place], coefficients[place]) = (feature, value);
        }
        Some(Code { features, coefficients, residual_norm, least_rise, status: Status::Converged })
    }
}

impl<T: Scalar> Worker<T> for BatchPursuit<'_> {
    fn load(&mut self, targets: &Mat<f64>) {
        self.load(targets);
    }

    fn solve(&mut self, at: usize, target: &[f64], units: Units) -> Option<Code<'_>> {
        self.ending = self.pursue(at, target, units)?;
        self.code(target, units, self.ending.is_exact)
    }

    fn replay(
        &mut self,
        decisions: Decisions<'_>,
        target: &[f64],
        units: Units,
    ) -> Option<Code<'_>> {
        self.ending = self.follow(decisions.chosen, target, units)?;
        self.code(target, units, self.ending.is_exact)
    }

    fn describe(&self, _: &Prepared<'_, T>, found: Recovery<T>) -> Recovery<T> {
        found.with_commitments(self.ending.commitments).with_iterations(self.ending.steps)
    }
}
