//! Running a method's kernel, which is its fast form for many real signals on one design.
//!
//! A kernel answers as the method does, or not at all. A signal that it leaves goes to the method.

use lire_linalg::{Mat, norm, scale};

use crate::exactness::gain_is_clear;
use crate::offload::{Decisions, Plan};
use crate::prepared::Prepared;
use crate::signal::{answer_in_time, named};
use crate::solve::with_copies;
use crate::{Context, Problem, Recover, Recovery, Result, Scalar, Status};

/// Signals whose first correlations are one matrix product.
const LOADED: usize = 48;
/// A signal goes to the method if a multiple this large, or its rounding, would leave the scalar's
/// range. The method then says what is wrong.
const HEADROOM: f64 = 1e6;

/// A method that is prepared for one design, with its sparsity.
pub trait Kernel<T: Scalar>: Send + Sync {
    /// Scratch for one thread.
    fn worker(&self) -> Box<dyn Worker<T> + '_>;

    /// What a device needs to decide in its place.
    fn plan(&self) -> Plan<'_>;
}

/// Solves one signal after another, without allocating.
pub trait Worker<T: Scalar> {
    /// Takes the next prepared targets, a column for each.
    fn load(&mut self, targets: &Mat<f64>);

    /// Solves the one in column `at`. `None` at a near tie or a weak pivot.
    fn solve(&mut self, at: usize, target: &[f64], units: Units) -> Option<Code<'_>>;

    /// Follows a device's decisions, with nothing loaded. `None` if they end too soon.
    fn replay(
        &mut self,
        decisions: Decisions<'_>,
        target: &[f64],
        units: Units,
    ) -> Option<Code<'_>>;

    /// Adds to the last code's answer what the method says of it, beside its status.
    fn describe(&self, prepared: &Prepared<'_, T>, found: Recovery<T>) -> Recovery<T>;
}

/// What a kernel must know of how a target was prepared.
#[derive(Clone, Copy)]
pub struct Units {
    /// See [`Prepared::target_scale`].
    pub scale: f64,
    /// See [`Prepared::exact_bound`].
    pub exact_bound: f64,
}

/// A prepared target, with how it was prepared.
type Scaled<'t> = (&'t [f64], Units);

/// A kernel's answer to a prepared target.
pub struct Code<'c> {
    /// Ascending.
    pub features: &'c [usize],
    /// One for each feature.
    pub coefficients: &'c [f64],
    /// Computed on the real columns.
    pub residual_norm: f64,
    /// If the fit is exact, the least that its squared residual would rise without one feature.
    pub least_rise: Option<f64>,
    /// Why it stopped.
    pub status: Status,
}

/// One signal's answer in the caller's units, for a column of a sparse matrix.
pub struct Column<'c, T> {
    /// Ascending.
    pub features: &'c [usize],
    /// One for each feature.
    pub coefficients: &'c [T],
    /// Zero if the problem has none.
    pub intercept: T,
    /// The residual's length.
    pub residual_norm: f64,
    /// Why it stopped.
    pub status: Status,
    /// See [`Recovery::notes`].
    pub notes: &'c [String],
    /// Whether the kernel answered.
    pub by_kernel: bool,
}

impl<'c, T: Scalar> Column<'c, T> {
    fn of(found: &'c Recovery<T>, by_kernel: bool) -> Self {
        Self {
            features: found.support(),
            coefficients: found.coefficients(),
            intercept: found.intercept(),
            residual_norm: found.residual_norm(),
            status: found.status(),
            notes: found.notes(),
            by_kernel,
        }
    }
}

/// Some signals of a batch, with the method and the kernel that solve them.
pub struct Block<'b, T: Scalar> {
    /// The design and the constraints. Its own measurements are not used.
    pub problem: &'b Problem<'b, T>,
    /// The general path.
    pub method: &'b dyn Recover<T>,
    /// The method's kernel for this problem, if it has one.
    pub kernel: Option<&'b dyn Kernel<T>>,
    /// The signals, one after another.
    pub signals: &'b [T],
    /// The index of the first in the batch.
    pub first: usize,
}

impl<'b, T: Scalar> Block<'b, T> {
    /// Gives `take` each signal's answer in turn, and whether it is the kernel's.
    pub fn recover(
        &self,
        context: &mut Context,
        take: &mut dyn FnMut(Recovery<T>, bool),
    ) -> Result<()> {
        let Some(mut worker) = self.kernel.map(Kernel::worker) else {
            let general = |at| self.general(at, context).map(|found| take(found, false));
            return (0..self.len()).try_for_each(general);
        };
        let mut targets = Mat::zeros(self.problem.design.rows(), 0);
        for start in (0..self.len()).step_by(LOADED) {
            // A signal that cannot be prepared meets its error on the general path, in its turn.
            let places = start..self.len().min(start + LOADED);
            let singles: Vec<_> = places.map(|at| self.single(at).ok()).collect();
            let prepared: Vec<_> = singles
                .iter()
                .map(|single| Prepared::new(single.as_ref()?, context).ok())
                .collect();
            targets.resize_cols(singles.len());
            for (at, prepared) in prepared.iter().enumerate() {
                let values = prepared.iter().flat_map(|prepared| prepared.target().values());
                targets.col_mut(at).iter_mut().zip(values).for_each(|(to, from)| *to = from.re());
            }
            if !context.is_closed()? {
                worker.load(&targets);
            }
            for (at, prepared) in prepared.iter().enumerate() {
                let found = match prepared {
                    Some(prepared) if !context.is_closed()? => {
                        whole_answer(&mut *worker, at, targets.col(at), prepared, context)
                    }
                    _ => None,
                };
                match found {
                    Some(found) => take(found, true),
                    None => take(self.general(start + at, context)?, false),
                }
            }
        }
        Ok(())
    }

    /// Gives `take` each signal's column in turn. Unless there are fixed terms to fit, the kernel's
    /// answers never become a [`Recovery`].
    pub fn encode(&self, context: &mut Context, take: &mut dyn FnMut(Column<'_, T>)) -> Result<()> {
        let Some(kernel) = self.kernel.filter(|_| !self.problem.has_fixed_terms()) else {
            return self.recover(context, &mut |found, by| take(Column::of(&found, by)));
        };
        let (frame, rows) = (self.problem.frame(context)?, self.problem.design.rows());
        let exact_bound = self.problem.precision.exact_bound::<T>();
        let (mut worker, mut targets) = (kernel.worker(), Mat::zeros(rows, 0));
        let (mut lengths, mut coefficients) = ([None; LOADED], Vec::new());
        for (block, signals) in self.signals.chunks(LOADED * rows).enumerate() {
            targets.resize_cols(signals.len() / rows);
            targets.values_mut().iter_mut().zip(signals).for_each(|(to, from)| *to = from.re());
            for (length, target) in lengths.iter_mut().zip(targets.values_mut().chunks_mut(rows)) {
                frame.weigh(target);
                *length = normalise::<T>(target);
            }
            if !context.is_closed()? {
                worker.load(&targets);
            }
            for (at, length) in lengths[..targets.cols()].iter().enumerate() {
                let in_time = !context.is_closed()?;
                let column = length.filter(|_| in_time).and_then(|scale| {
                    let code = worker.solve(at, targets.col(at), Units { scale, exact_bound })?;
                    in_callers_units(&code, scale, &frame.scales, &mut coefficients)
                });
                match column {
                    Some(column) => take(column),
                    None => take(Column::of(&self.general(block * LOADED + at, context)?, false)),
                }
            }
        }
        Ok(())
    }

    /// Gives `take` each signal's target as a kernel would get it, or `None` if no kernel would.
    pub fn prepare(
        &self,
        context: &Context,
        take: &mut dyn FnMut(Option<Scaled<'_>>),
    ) -> Result<()> {
        let (frame, rows) = (self.problem.frame(context)?, self.problem.design.rows());
        let (exact_bound, mut target) =
            (self.problem.precision.exact_bound::<T>(), vec![0.0; rows]);
        let copy = |to: &mut [f64], from: &[T]| {
            to.iter_mut().zip(from).for_each(|(to, from)| *to = from.re());
        };
        for (at, signal) in self.signals.chunks(rows).enumerate() {
            let units = if self.problem.has_fixed_terms() {
                self.single(at).ok().and_then(|single| {
                    let prepared = Prepared::new(&single, context).ok()?;
                    copy(&mut target, prepared.target().values());
                    Some(Units {
                        scale: prepared.target_scale(),
                        exact_bound: prepared.exact_bound(),
                    })
                })
            } else {
                copy(&mut target, signal);
                frame.weigh(&mut target);
                normalise::<T>(&mut target).map(|scale| Units { scale, exact_bound })
            };
            take(units.map(|units| (&target[..], units)));
        }
        Ok(())
    }

    fn len(&self) -> usize {
        self.signals.len() / self.problem.design.rows()
    }

    fn single(&self, at: usize) -> Result<Problem<'b, T>> {
        let rows = self.problem.design.rows();
        let signal = &self.signals[at * rows..][..rows];
        Problem::check_finite(signal, rows).map(|()| self.problem.with_measurements(signal))
    }

    fn general(&self, at: usize, context: &mut Context) -> Result<Recovery<T>> {
        let (signal, method) = (self.first + at, self.method);
        let single = self.single(at).map_err(named(signal))?;
        answer_in_time(signal, &single, &[], context, &|_, one, context| {
            method.recover_with(one, context)
        })
        .map_err(named(signal))
    }
}

/// Scales a target to unit length, and returns the length that it had. `None` if that is extreme.
fn normalise<T: Scalar>(target: &mut [f64]) -> Option<f64> {
    let length = norm(target);
    if length == 0.0 {
        return Some(T::TINY);
    }
    let moderate = T::from_f64(length * HEADROOM).is_finite() && length * T::EPSILON > T::TINY;
    scale(target, if moderate { 1.0 / length } else { 0.0 });
    moderate.then_some(length)
}

/// `None` if a coefficient leaves the scalar's range.
fn in_callers_units<'c, T: Scalar>(
    code: &Code<'c>,
    scale: f64,
    column_scales: &[f64],
    coefficients: &'c mut Vec<T>,
) -> Option<Column<'c, T>> {
    let terms = code.features.iter().zip(code.coefficients);
    coefficients.clear();
    coefficients.extend(terms.map(|(&at, value)| T::from_f64(value * scale * column_scales[at])));
    let in_range =
        coefficients.iter().all(|value| value.is_finite() && value.magnitude() >= T::TINY);
    in_range.then_some(Column {
        features: code.features,
        coefficients,
        intercept: T::ZERO,
        residual_norm: code.residual_norm * scale,
        status: code.status,
        notes: &[],
        by_kernel: true,
    })
}

/// The kernel's code, finished as [`Fit::finish`](crate::fit::Fit::finish) would.
fn whole_answer<T: Scalar>(
    worker: &mut dyn Worker<T>,
    at: usize,
    target: &[f64],
    prepared: &Prepared<'_, T>,
    context: &Context,
) -> Option<Recovery<T>> {
    let units = Units { scale: prepared.target_scale(), exact_bound: prepared.exact_bound() };
    let code = worker.solve(at, target, units)?;
    let size = code.features.len();
    let coefficients = Mat::from_fn(1, size, |_, slot| T::from_f64(code.coefficients[slot]));
    let found = prepared.answer(code.features, &coefficients).ok()?.with_status(code.status);
    let is_clear = |rise| gain_is_clear(prepared, size, rise, code.residual_norm);
    if found.exact && size > 0 && !code.least_rise.is_some_and(is_clear) {
        return None;
    }
    with_copies(worker.describe(prepared, found), prepared, context).ok()
}
