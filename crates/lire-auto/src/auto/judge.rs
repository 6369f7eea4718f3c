//! Judging each candidate: keeping the best, and knowing when to stop.

use lire_core::internal::{Fit, has_rows_to_spare, probe};
use lire_core::{Context, Result, Scalar};

use super::hunt::{Candidate, Hunt};

impl<T: Scalar> Hunt<'_, T> {
    /// Keeps `fit` if it is the best so far, and notes whether it settles the search.
    pub(super) fn offer(&mut self, fit: &Fit<T>, route: &str, context: &Context) -> Result<()> {
        let prepared = self.prepared;
        let most = prepared.sparsity().unwrap_or(usize::MAX);
        if self.settled {
            return Ok(());
        }
        let mut needed = None;
        if let Some((trimmed, clear)) = self.evidence.essence(prepared, fit)? {
            if clear && self.is_admissible(&trimmed)? {
                return self.accept(trimmed, fit, route, context);
            }
            if self.spans_design(&trimmed)? {
                self.path.limit_rows(trimmed.size());
            }
            needed =
                Some(trimmed).filter(|trimmed| fit.size() > most || trimmed.is_exact(prepared));
        }
        let (fit, best) = (needed.as_ref().unwrap_or(fit), &self.best.fit);
        let better = match best.is_exact(prepared) {
            true => fit.is_exact(prepared) && fit.size() < best.size(),
            false => fit.residual_norm() < best.residual_norm() * (1.0 - T::EPSILON.powf(0.75)),
        };
        if better && fit.size() <= most {
            self.best = Candidate { fit: fit.clone(), route: route.into() };
        }
        Ok(())
    }

    /// Takes `needed`, the features of `whole` that stand clear of a tiny residual. That residual
    /// may be rounding, or features too faint to have been found yet, so it looks for those first.
    fn accept(
        &mut self,
        mut needed: Fit<T>,
        whole: &Fit<T>,
        route: &str,
        context: &Context,
    ) -> Result<()> {
        let prepared = self.prepared;
        let is_complete =
            |fit: &Fit<T>| fit.is_exact(prepared) || Some(fit.size()) == prepared.sparsity();
        if !is_complete(&needed) && whole.size() < self.reach {
            let mut wide = whole.clone();
            self.grow(prepared, &mut wide, self.reach, context)?;
            if let Some((fuller, true)) = self.evidence.essence(prepared, &wide)?
                && fuller.residual_norm() < needed.residual_norm()
                && self.is_admissible(&fuller)?
            {
                needed = fuller;
            }
        }
        let found = Candidate { fit: needed, route: route.into() };
        if is_complete(&found.fit) || self.size.is_none() {
            (self.best, self.settled) = (found, true);
        } else if self.close.as_ref().is_none_or(|close| close.fit.size() < found.fit.size()) {
            self.close = Some(found);
        }
        Ok(())
    }

    fn is_admissible(&self, fit: &Fit<T>) -> Result<bool> {
        Ok(self.prepared.sparsity().is_none_or(|most| fit.size() <= most) && self.has_room(fit)?)
    }

    pub(super) fn has_room(&self, fit: &Fit<T>) -> Result<bool> {
        Ok(fit.size() == 0
            || (has_rows_to_spare(self.prepared, fit.size())? && !self.spans_design(fit)?))
    }

    /// Whether the rows are so dependent that the fit spans all that the design can reach, as any
    /// support of its size would.
    fn spans_design(&self, fit: &Fit<T>) -> Result<bool> {
        let prepared = self.prepared;
        if prepared.usable_count() < 2 * fit.size() + 3 {
            return Ok(false);
        }
        let escapes = |mut vector: Vec<T>| {
            let floor = T::EPSILON.powf(2.0 / 3.0) * lire_linalg::norm(&vector);
            fit.qr().project_out(&mut vector);
            lire_linalg::norm(&vector) > floor
        };
        let outsider = (0..prepared.cols())
            .find(|&feature| prepared.is_usable(feature) && !fit.members().contains(&feature));
        Ok(!escapes(prepared.gather(outsider.as_slice())?.into_vec())
            && !escapes(prepared.multiply(probe(prepared.cols(), 1).view())?.into_vec()))
    }
}
