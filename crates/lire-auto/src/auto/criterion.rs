//! Telling features that explain something from those that fit noise.
//!
//! A larger support beats a smaller one if noise would seldom let *any* choice of as many more
//! features lower the residual so far. The chance for one choice is exact for Gaussian noise at every
//! number of rows, and the union bound covers all choices, so it holds however hard the search tried.
//! A group is one choice, with as many degrees of freedom as its rank.

use lire_core::internal::{
    Fit, Observations, Prepared, column_levels, ln_arrangements, ln_chance_of_fit, ln_choose,
};
use lire_core::{Context, Result, Scalar, Support};

use super::permutation::surprise;
use super::tuning::{ROWS_PER_LEVEL, false_alarm_level};

/// A support, and the length of its prepared residual.
pub(super) type Model<'m> = (&'m Support, f64);

/// The evidence that the rows can give.
#[derive(Clone, Copy)]
pub(super) struct Criterion<'c, T: Scalar> {
    /// The problem that is searched.
    searched: &'c Prepared<'c, T>,
    /// The caller's, which differs if it was condensed. Prepared residuals are the same in both.
    pub(super) original: &'c Prepared<'c, T>,
    pub(super) observations: Observations,
}

impl<'c, T: Scalar> Criterion<'c, T> {
    pub(super) fn new(
        searched: &'c Prepared<'c, T>,
        original: &'c Prepared<'c, T>,
    ) -> Result<Self> {
        Ok(Self { searched, original, observations: Observations::of(original)? })
    }

    /// The degrees of freedom before any feature is chosen.
    pub(super) fn rows(&self) -> usize {
        self.observations.free()
    }

    fn width(&self) -> f64 {
        self.searched.width() as f64
    }

    /// Twice the logarithm of the number of features to choose from.
    fn choice(&self) -> f64 {
        2.0 * (self.searched.choice_count().max(1) as f64).ln()
    }

    /// What each feature adds to the extended BIC.
    pub(super) fn penalty(&self) -> f64 {
        self.width() * (self.observations.count as f64).ln() + self.choice()
    }

    /// About the most that the best of all the features gains on pure noise.
    pub(super) fn max_noise_gain(&self) -> f64 {
        let extra = self.width() - 1.0;
        extra + (2.0 * extra * self.choice()).sqrt() + self.choice()
    }

    /// The deviance that a fit of this rank and squared residual has gained over one with `rise` more.
    pub(super) fn gain(&self, rank: usize, rss: f64, rise: f64) -> f64 {
        let left = self.rows().saturating_sub(rank).max(1) as f64;
        self.width() * left * (rise / rss.max(f64::EPSILON * f64::EPSILON)).ln_1p()
    }

    /// The most chance of choosing more features than there are.
    fn level(&self) -> f64 {
        false_alarm_level(self.observations.count as f64)
    }

    /// The logarithm of the chance that noise alone gives as large a fall from `smaller` to `larger`,
    /// over the level that is allowed for such a step. Below zero, the larger support is the better.
    pub(super) fn margin(&self, smaller: Model<'_>, larger: Model<'_>) -> Result<f64> {
        let (ln_tests, floor) = (self.ln_tests(smaller.0, larger.0), self.searched.exact_bound());
        let gaussian = ln_tests + self.ln_chance(smaller, larger, 0.0)?;
        if gaussian >= 0.0 || !self.is_discrete(&larger.0.without(smaller.0))? {
            return Ok(gaussian);
        }
        if larger.1 <= floor && self.is_unambiguous(larger.0)? {
            return Ok(gaussian);
        }
        Ok(gaussian.max(ln_tests + self.ln_chance_when_shuffled(smaller.0, larger.0)?))
    }

    /// The same for residuals [off the grid](super::off_grid), where each feature also has a position.
    pub(super) fn margin_off_grid(&self, smaller: Model<'_>, larger: Model<'_>) -> Result<f64> {
        Ok(self.ln_tests(smaller.0, larger.0) + self.ln_chance(smaller, larger, 1.0)?)
    }

    /// The logarithm of the number of such steps, over the level that is allowed for them.
    fn ln_tests(&self, smaller: &Support, larger: &Support) -> f64 {
        let added = larger.len() - smaller.len();
        // The shares 1/2, 1/6, 1/12 … of the level add up to 1 over all steps.
        let share = self.level() / (added * (added + 1)) as f64;
        ln_choose(self.searched.choice_count() - smaller.len(), added) - share.ln()
    }

    /// For one step and Gaussian noise, where a feature fits `extra` numbers beside its coefficients.
    fn ln_chance(&self, smaller: Model<'_>, larger: Model<'_>, extra: f64) -> Result<f64> {
        let (prepared, each) = (self.searched, self.width() + extra);
        let (before, after) = (prepared.charge(smaller.0)?, prepared.charge(larger.0)?);
        let added = self.added_rank(smaller.0, larger.0)?;
        // More groups of less rank are no extension of the others, and are compared as if each were
        // a single feature.
        let lengths = match before.rank + added > after.rank {
            true => [prepared.charged(smaller.1, before), prepared.charged(larger.1, after)],
            false => [smaller.1, larger.1],
        };
        let [from, to] = lengths.map(|length| length.max(prepared.exact_bound()));
        let left = (self.width() * self.rows() as f64 - each * after.rank as f64).max(0.0);
        Ok(ln_chance_of_fit((to / from).powi(2), each * added as f64, left))
    }

    /// The degrees of freedom of a step: at least one for each further choice.
    fn added_rank(&self, smaller: &Support, larger: &Support) -> Result<usize> {
        let (before, after) = (self.searched.charge(smaller)?, self.searched.charge(larger)?);
        Ok(after.rank.saturating_sub(before.rank).max(larger.len() - smaller.len()))
    }

    /// Whether the measurements and one of `features` both take few values. If either is continuous,
    /// the Gaussian chance is near enough.
    fn is_discrete(&self, features: &[usize]) -> Result<bool> {
        let are_few = |levels: usize| levels * ROWS_PER_LEVEL <= self.observations.count;
        for &feature in features.iter().filter(|_| are_few(self.observations.levels)) {
            if are_few(column_levels(self.original, feature)?) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether an exact fit stands however few rows it rests on: it is one column, or the design is a
    /// dictionary so incoherent that no other fit is as sparse, like the spikes of an identity matrix.
    fn is_unambiguous(&self, support: &Support) -> Result<bool> {
        let prepared = self.searched;
        let rank = prepared.charge(support)?.rank;
        if rank == 1 || rank > support.len() || prepared.usable_count() < self.rows() {
            return Ok(rank == 1);
        }
        let overlaps =
            prepared.correlate(prepared.gather(support)?.view(), &Context::new().threads(1))?;
        // Donoho and Elad's bound on the coherence.
        let limit = 1.0 / (2 * support.len() - 1) as f64;
        Ok(support.iter().enumerate().all(|(slot, &member)| {
            (0..prepared.cols())
                .all(|other| other == member || overlaps[(slot, other)].magnitude() < limit)
        }))
    }

    fn ln_chance_when_shuffled(&self, smaller: &Support, larger: &Support) -> Result<f64> {
        let (before, after) = (self.residual(smaller)?, self.residual(larger)?);
        let fitted: Vec<f64> =
            before.iter().zip(after).map(|(before, after)| before - after).collect();
        let multiplicities =
            self.observations.multiplicities(self.original).repeat(self.searched.width());
        let exponent = surprise(&before, &fitted, &multiplicities);
        // The fit also chose its direction among the added columns, as in Chernoff's bound on χ².
        let added = self.width() * self.added_rank(smaller, larger)? as f64;
        let direction = (added - 1.0) / 2.0 * (1.0 + (2.0 * exponent / added).max(1.0).ln());
        // No order of the measurements is less likely than any other.
        Ok((direction - exponent).max(-ln_arrangements(self.original, &self.observations)))
    }

    /// The unweighted residual on the caller's rows: the real parts of each signal, then the imaginary.
    fn residual(&self, support: &Support) -> Result<Vec<f64>> {
        let fit = Fit::of(self.searched, support)?;
        let answer = self.searched.answer(fit.members(), &fit.coefficients())?;
        let (problem, dense) = (self.original.problem(), answer.dense_coefficients());
        let mut parts = Vec::new();
        for (signal, measured) in problem.measurements().chunks(self.original.rows()).enumerate() {
            let values: Vec<T> =
                dense.iter().skip(signal).step_by(answer.signals()).copied().collect();
            let fitted = problem.design().apply(&values)?;
            let rest = measured.iter().zip(fitted).map(|(&measured, fitted)| measured - fitted);
            let rest = self.original.without_fixed_terms(rest.collect())?;
            parts.extend(rest.iter().map(|value| value.re()));
            parts.extend(rest.iter().filter(|_| T::IS_COMPLEX).map(|value| value.im()));
        }
        Ok(parts)
    }
}

#[cfg(test)]
mod tests {
    use lire_core::internal::Random;
    use lire_core::{Design, Problem};

    use super::*;

    /// The margin of the best single column over none.
    fn best_margin(design: &Design<'_>, y: &[f64]) -> f64 {
        let problem = Problem::new(design, y).unwrap().intercept(true);
        let prepared = Prepared::new(&problem, &Context::new()).unwrap();
        let mut fit = Fit::empty(&prepared);
        lire_subset::grow(&mut fit, &prepared, 1, &Context::new()).unwrap();
        let criterion = Criterion::new(&prepared, &prepared).unwrap();
        criterion.margin((&Support::default(), 1.0), (&fit.support(), fit.residual_norm())).unwrap()
    }

    #[test]
    fn one_more_feature_is_a_false_alarm_at_the_stated_rate() {
        let random = &mut Random::new(0, 0);
        let design = Design::from_fn(8, 50, |_, _| random.normal()).unwrap();
        let mut draw = || best_margin(&design, &Vec::from_iter((0..8).map(|_| random.normal())));
        let alarms = (0..4000).filter(|_| draw() < 0.0).count();
        // Half the level is for this step: 100 draws, with a standard deviation of 10.
        assert!((65..=130).contains(&alarms), "{alarms}");
    }

    #[test]
    fn a_rare_column_needs_several_lucky_rows() {
        let y: Vec<f64> = (0..1000).map(|row| f64::from(row < 10)).collect();
        let design = |lucky| {
            Design::from_fn(1000, 100, |row, col| {
                f64::from(if col == 0 { row < lucky } else { row == 10 * col })
            })
        };
        assert!(
            best_margin(&design(1).unwrap(), &y) > 0.0
                && best_margin(&design(4).unwrap(), &y) < 0.0
        );
    }
}
