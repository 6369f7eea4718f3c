//! Methods that hold m features and revise them all at each step: CoSaMP (Needell and Tropp, 2009),
//! subspace pursuit (Dai and Milenkovic, 2009) and hard thresholding pursuit (Foucart, 2011).

use std::collections::HashMap;

use lire_core::internal::{Fit, LeastSquares, Prepared, ranking, solve};
use lire_core::{
    Capabilities, Context, Problem, Recover, Recovery, Result, Scalar, Status, Support, bail,
};
use lire_linalg::{Mat, norm_squared};
use lire_subset::{answer_in_overtime, grow};

use crate::normal;

#[derive(Clone, Copy, PartialEq)]
enum Rule {
    CoSaMp,
    Subspace,
    HardThresholding,
}

macro_rules! method {
    ($(#[$doc:meta])* $method:ident, $rule:ident, $name:literal) => {
        $(#[$doc])*
        ///
        /// It needs a sparsity. It stops at an exact fit, at a state that it has been in before, or
        /// at the iteration limit, and returns the refit of the support with the lowest residual.
        ///
        /// ```
        /// use lire_greedy::{Design, Problem, Recover};
        ///
        /// let design = Design::from_fn(20, 50, |row, col| ((row * 50 + col).pow(2) as f64).sin())?;
        /// let y = design.columns(&[17])?;
        #[doc = concat!("let method = lire_greedy::", stringify!($method), "::new();")]
        /// let found = method.recover(&Problem::new(&design, &y)?.sparsity(1))?;
        /// assert_eq!(found.support().as_slice(), [17]);
        /// # Ok::<(), lire_greedy::Error>(())
        /// ```
        #[derive(Clone, Debug, Default, PartialEq, Eq)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default, deny_unknown_fields))]
        pub struct $method {
            max_iterations: Option<usize>,
        }

        impl $method {
            /// The method with its default iteration limit.
            pub fn new() -> Self {
                Self::default()
            }

            /// The most iterations. The default is d / 4, kept between 50 and 1000.
            #[must_use]
            pub fn max_iterations(mut self, iterations: usize) -> Self {
                self.max_iterations = Some(iterations);
                self
            }
        }

        impl std::fmt::Display for $method {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str($name)
            }
        }

        impl<T: Scalar> Recover<T> for $method {
            fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
                if problem.needs_stacking() {
                    return problem.solve_stacked(context, |real, context| self.recover_with(real, context));
                }
                if self.max_iterations == Some(0) {
                    bail!(InvalidArgument, "the iteration limit of {} is 0, but must be at least 1", $name);
                }
                solve(problem, Capabilities::standard($name), context, &|prepared, context| {
                    let most = prepared.required_sparsity($name)?.min(prepared.max_rank());
                    let limit = self.max_iterations.unwrap_or((prepared.cols() / 4).clamp(50, 1000));
                    Pursuit { prepared, rule: Rule::$rule, most }.run(limit, context)
                })
            }
        }
    };
}

method!(
    /// Compressive sampling matching pursuit: merge the support with the 2m features that correlate
    /// best, fit, and keep the m largest coefficients.
    ///
    /// A fit on nearly as many features as rows magnifies whatever they do not explain. So where 3m
    /// is more than four fifths of n, fewer features are merged: down to the m of subspace pursuit,
    /// and never past n in all.
    CoSaMp, CoSaMp, "cosamp"
);
method!(
    /// Subspace pursuit: merge the support with the m features that correlate best, fit, keep the m
    /// largest coefficients, and refit.
    SubspacePursuit, Subspace, "sp"
);
method!(
    /// Hard thresholding pursuit: take a gradient step, keep the m largest entries, and refit. The
    /// step's length is the best one along the m steepest features.
    HardThresholdingPursuit, HardThresholding, "htp"
);

/// A sparse estimate and its residual.
#[derive(Clone)]
struct Estimate<T> {
    features: Vec<usize>,
    /// A column for each feature, a row for each signal.
    coefficients: Mat<T>,
    residual: Mat<T>,
}

impl<T: Scalar> Estimate<T> {
    fn of(fit: &Fit<T>) -> Self {
        Self {
            features: fit.members().to_vec(),
            coefficients: fit.coefficients(),
            residual: fit.residual().clone(),
        }
    }
}

struct Pursuit<'p, T: Scalar> {
    prepared: &'p Prepared<'p, T>,
    rule: Rule,
    most: usize,
}

impl<T: Scalar> Pursuit<'_, T> {
    fn run(&self, limit: usize, context: &mut Context) -> Result<Recovery<T>> {
        let prepared = self.prepared;
        let mut estimate = Estimate::of(&Fit::empty(prepared));
        let (mut least, mut best) = (f64::INFINITY, estimate.clone());
        // CoSaMP's state has coefficients too, for which the residual's length stands.
        let mut seen: HashMap<Support, Vec<f64>> = HashMap::new();
        let mut iterations = 0;
        let status = loop {
            let length = norm_squared(estimate.residual.values()).sqrt();
            let support: Support = estimate.features.iter().copied().collect();
            if iterations > 0 && length < least {
                (least, best) = (length, estimate.clone());
            }
            let lengths = seen.entry(support).or_default();
            let repeated = lengths
                .iter()
                .any(|earlier| (earlier - length).abs() <= T::EPSILON.sqrt() * length);
            lengths.push(length);
            if repeated || length <= prepared.exact_bound() || self.most == 0 {
                break Status::Converged;
            } else if iterations == limit {
                break Status::IterationLimit;
            } else if context.out_of_time()? {
                break Status::TimeLimit;
            }
            // Once the merged fits would have cost as much as the whole Gram matrix, form it if it is small.
            let [rows, cols, most] =
                [prepared.rows(), prepared.cols(), self.most].map(|size| size as f64);
            let affordable =
                (2.0 * iterations as f64 * most * most).min(16.0 * (rows + cols) * most);
            if self.rule != Rule::HardThresholding && cols * cols <= affordable {
                prepared.share_gram(context)?;
            }
            let Some(next) = self.step(&estimate, context)? else { break Status::TimeLimit };
            estimate = next;
            iterations += 1;
            context.report_progress("iterations", iterations, limit);
        };
        if status == Status::TimeLimit && iterations == 0 {
            return answer_in_overtime(prepared, context);
        }
        Ok(self.answer(&best, status, context)?.with_iterations(iterations))
    }

    /// The refit of `best`, or its own coefficients if there is no time for that.
    fn answer(
        &self,
        best: &Estimate<T>,
        status: Status,
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        let (prepared, support) = (self.prepared, Support::new(best.features.iter().copied()));
        let Some(fit) = Fit::unless_late(prepared, &support, &context.overtime())? else {
            return Ok(prepared
                .answer(&best.features, &best.coefficients)?
                .with_status(Status::TimeLimit));
        };
        let short = Some(fit.size()) < prepared.sparsity() && !fit.is_exact(prepared);
        let status = if short && status == Status::Converged { Status::Stalled } else { status };
        Ok(fit.finish(prepared, context)?.with_status(status))
    }

    /// `None` if the time ran out.
    fn step(&self, estimate: &Estimate<T>, context: &Context) -> Result<Option<Estimate<T>>> {
        let prepared = self.prepared;
        let gradient = prepared.correlate(estimate.residual.view(), context)?;
        let mut scores = ranking::strengths(&gradient, prepared.is_nonnegative());
        let tie = ranking::tie::<T>(norm_squared(estimate.residual.values()).sqrt());
        prepared.bar(&mut scores, &estimate.features);
        if self.rule == Rule::HardThresholding {
            let chosen =
                self.descend(estimate, gradient, &ranking::top(&scores, self.most, tie))?;
            return self.refit(&chosen, context);
        }

        let (held, rows) = (estimate.features.len(), prepared.max_rank());
        let wanted = match self.rule {
            Rule::CoSaMp => (rows * 4 / 5).saturating_sub(held).clamp(self.most, 2 * self.most),
            _ => self.most,
        };
        let mut merged = ranking::top(&scores, wanted.min(rows - held), tie);
        ranking::sort_by_rank(&mut merged, &scores, tie);
        merged.splice(0..0, estimate.features.iter().copied());
        // The merged columns, where they must be copied, and their Gram matrix.
        let held = prepared.memory().reserve(
            "the merged fit",
            prepared.rows() + merged.len(),
            merged.len(),
        )?;
        let solved = normal::least_squares(prepared, &merged, context)?;
        drop(held);
        let (merged, values) = match solved {
            Some(values) => (merged, values),
            None => match LeastSquares::unless_late(prepared, &merged, context)? {
                Some(fit) => (fit.members().to_vec(), fit.coefficients()),
                None => return Ok(None),
            },
        };
        let mut sizes = vec![ranking::BARRED; prepared.cols()];
        let strengths = ranking::strengths(&values, prepared.is_nonnegative());
        merged.iter().zip(strengths).for_each(|(&feature, size)| sizes[feature] = size);
        let chosen = ranking::top(&sizes, self.most, ranking::tie::<T>(1.0));
        if self.rule == Rule::Subspace || prepared.is_nonnegative() {
            return self.refit(&chosen, context);
        }
        self.truncate(&merged, &values, &chosen).map(Some)
    }

    /// The m largest entries after a gradient step.
    fn descend(
        &self,
        estimate: &Estimate<T>,
        mut moved: Mat<T>,
        steepest: &[usize],
    ) -> Result<Vec<usize>> {
        let prepared = self.prepared;
        let direction = Mat::from_fn(steepest.len(), prepared.signals(), |slot, signal| {
            moved[(signal, steepest[slot])]
        });
        let mut image = Mat::zeros(prepared.rows(), prepared.signals());
        prepared.add_combination(&mut image, T::ONE, steepest, direction.view())?;
        let length = norm_squared(direction.values()) / norm_squared(image.values());
        // A shorter step than the unit one stops at the first support that it meets.
        lire_linalg::scale(
            moved.values_mut(),
            if length.is_finite() { length.max(1.0) } else { 1.0 },
        );
        for (slot, &feature) in estimate.features.iter().enumerate() {
            lire_linalg::axpy(moved.col_mut(feature), T::ONE, estimate.coefficients.col(slot));
        }
        let mut sizes = ranking::strengths(&moved, prepared.is_nonnegative());
        prepared.bar(&mut sizes, &[]);
        Ok(ranking::top(&sizes, self.most, ranking::tie::<T>(1.0)))
    }

    /// The fit on `features`, with those that depend on others replaced as OMP would.
    fn refit(&self, features: &[usize], context: &Context) -> Result<Option<Estimate<T>>> {
        let Some(mut fit) = Fit::unless_late(self.prepared, features, context)? else {
            return Ok(None);
        };
        grow(&mut fit, self.prepared, self.most, context)?;
        Ok(Some(Estimate::of(&fit)))
    }

    /// The fit on `merged` with every coefficient but the chosen ones set to zero.
    fn truncate(&self, merged: &[usize], values: &Mat<T>, chosen: &[usize]) -> Result<Estimate<T>> {
        let slots: Vec<usize> =
            (0..merged.len()).filter(|&slot| chosen.binary_search(&merged[slot]).is_ok()).collect();
        let features: Vec<usize> = slots.iter().map(|&slot| merged[slot]).collect();
        let coefficients = Mat::from_fn(self.prepared.signals(), slots.len(), |signal, at| {
            values[(signal, slots[at])]
        });
        let mut residual = self.prepared.target().clone();
        self.prepared.add_combination(
            &mut residual,
            -T::ONE,
            &features,
            coefficients.view().transpose(),
        )?;
        Ok(Estimate { features, coefficients, residual })
    }
}
