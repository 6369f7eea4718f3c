//! What a group pays for its rank where the size is being chosen.
//!
//! On pure noise a group of rank k gains about k times what a feature does. Among supports of one
//! size, the least residual would then go to the largest groups, and crowd out a feature that
//! matters. So such a search compares residuals that are raised by what noise could have given.

use std::ops::Add;

use crate::prepared::Prepared;
use crate::recovery::Commitments;
use crate::{Problem, Result, Scalar};

/// A group is charged as much as noise gives any of the groups, but for this chance.
const CHANCE: f64 = 0.05;
/// The handicap of a support that leaves no degree of freedom. Its square is still finite.
pub const PROHIBITIVE: f64 = 1e30;

/// The ranks of some choices, and their price.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Charge {
    /// The sum of the ranks.
    pub rank: usize,
    /// The deviance that noise could give them beyond as many single features. Zero without groups.
    pub excess: f64,
}

impl Add for Charge {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { rank: self.rank + other.rank, excess: self.excess + other.excess }
    }
}

impl<'p, T: Scalar> Prepared<'p, T> {
    /// The same problem as one size among several that are to be compared, on the evidence of so many
    /// observations. Searches on it, and on its folds, [charge ranks](Self::charges_ranks).
    pub fn choosing_size_by(&self, observations: usize) -> Problem<'p, T> {
        Problem {
            commitments: Some(Commitments { chosen_size: true, ..Commitments::default() }),
            observations_per_weight: Some(observations as f64 / self.frame.total_weight),
            ..self.problem().clone()
        }
    }

    /// Whether there are groups, and a rule other than a residual bound chooses how many.
    pub fn charges_ranks(&self) -> bool {
        let is_chosen = |by: Commitments| by.chosen_size && by.residual_bound.is_none();
        self.groups().is_some() && self.problem().commitments.is_some_and(is_chosen)
    }

    /// The charge for the choices that `features` belong to.
    pub fn charge(&self, features: &[usize]) -> Result<Charge> {
        if self.groups().is_none() {
            return Ok(Charge { rank: features.len(), excess: 0.0 });
        }
        Ok(self.charges(&self.leads(features))?.into_iter().fold(Charge::default(), Add::add))
    }

    /// The charge for each of these groups.
    pub fn charges(&self, leads: &[usize]) -> Result<Vec<Charge>> {
        // Laurent and Massart: χ² of k degrees passes k + 2√(kx) + 2x with a chance of at most e⁻ˣ.
        let (width, x) = (self.width() as f64, (self.choice_count() as f64 / CHANCE).ln());
        let bound = |degrees: f64| degrees + 2.0 * (degrees * x).sqrt();
        let charge = |rank| Charge { rank, excess: bound(width * rank as f64) - bound(width) };
        leads.iter().map(|&lead| Ok(charge(self.group_basis(lead)?.rank()))).collect()
    }

    /// What a residual's length is multiplied by before it is compared: 1 unless
    /// [ranks are charged](Self::charges_ranks), and at most [`PROHIBITIVE`].
    pub fn handicap(&self, charge: Charge) -> f64 {
        if charge.excess == 0.0 || !self.charges_ranks() {
            return 1.0;
        }
        let (problem, frame) = (self.problem(), self.frame);
        let observations = match problem.observations_per_weight {
            Some(share) => share * frame.total_weight,
            None if problem.frequency_weights => frame.total_weight,
            None => frame.weighted_rows as f64,
        };
        let (free, rank) = (observations.round() - frame.fixed.rank() as f64, charge.rank as f64);
        if rank >= free {
            return PROHIBITIVE;
        }
        // A unit of deviance is one over the degrees that are left, here averaged as they are used up.
        let per_deviance = -(-rank / free).ln_1p() / rank / self.width() as f64;
        (charge.excess * per_deviance / 2.0).exp().min(PROHIBITIVE)
    }

    /// A residual's length times its [`handicap`](Self::handicap). An exact fit pays too.
    pub fn charged(&self, residual: f64, charge: Charge) -> f64 {
        let handicap = self.handicap(charge);
        if handicap > 1.0 { residual.max(self.exact_bound()) * handicap } else { residual }
    }
}
