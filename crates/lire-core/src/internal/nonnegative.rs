//! Non-negative least squares on a [`Fit`], by Lawson and Hanson's active-set method.

use super::{Fit, Prepared, ranking};
use crate::{Result, Scalar, Support};

impl<T: Scalar> Fit<T> {
    fn real_coefficients(&self) -> Vec<f64> {
        self.coefficients().values().iter().map(|value| value.re()).collect()
    }

    /// Adds a feature to a fit whose coefficients are positive, then drops members until they are
    /// positive again. False if the feature did not stay.
    pub fn push_nonnegative(&mut self, prepared: &Prepared<'_, T>, feature: usize) -> Result<bool> {
        let mut feasible = self.real_coefficients();
        if !self.push(prepared, feature)? {
            return Ok(false);
        }
        feasible.push(0.0);
        loop {
            // Walk from the feasible point towards the free optimum, up to the first zero.
            let free = self.real_coefficients();
            let reach =
                |slot: usize| feasible[slot] / (feasible[slot] - free[slot]).max(f64::MIN_POSITIVE);
            let blocking = (0..free.len()).filter(|&slot| free[slot] <= 0.0);
            let Some(slot) = blocking.min_by(|&a, &b| reach(a).total_cmp(&reach(b))) else {
                return Ok(self.members().contains(&feature));
            };
            let step = reach(slot);
            feasible
                .iter_mut()
                .zip(&free)
                .for_each(|(from, to)| *from = (*from + step * (to - *from)).max(0.0));
            feasible.remove(slot);
            self.remove(prepared, slot);
        }
    }

    /// Under a non-negativity constraint, becomes the best such fit on its present members, and
    /// drops those at zero. Otherwise it does nothing.
    pub fn constrain(&mut self, prepared: &Prepared<'_, T>) -> Result<()> {
        if prepared.is_nonnegative() {
            self.constrain_within(prepared, &self.support())
        } else {
            Ok(())
        }
    }

    /// [`constrain`](Self::constrain), on a `pool` that holds the members. A column that depends on
    /// others can still help, by a sign that they may not take.
    pub fn constrain_within(&mut self, prepared: &Prepared<'_, T>, pool: &Support) -> Result<()> {
        if !prepared.is_nonnegative() {
            return Ok(());
        }
        loop {
            let negated: Vec<f64> = self.real_coefficients().iter().map(|value| -value).collect();
            match ranking::best(&negated, 0.0) {
                Some(slot) if negated[slot] >= 0.0 => self.remove(prepared, slot),
                _ => break,
            }
        }
        let mut refused = Vec::new();
        for _ in 0..4 * pool.len() {
            let outside = pool.without(&self.members().iter().chain(&refused).copied().collect());
            let pulls = prepared.correlate_some(&outside, self.residual().values())?;
            let pulls: Vec<f64> = pulls.iter().map(|pull| pull.re()).collect();
            let tie = ranking::tie::<T>(self.residual_norm());
            let Some(at) = ranking::best(&pulls, tie)
                .filter(|&at| pulls[at] > tie && !self.is_exact(prepared))
            else {
                break;
            };
            if !self.push_nonnegative(prepared, outside[at])? {
                refused.push(outside[at]);
            }
        }
        Ok(())
    }
}
