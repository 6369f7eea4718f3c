//! The end of a sweep, at which a chain draws its latent values anew.

use lire_core::{Result, Scalar};
use lire_linalg::{Mat, matmul, scale};

use super::scan::{Part, scan};
use super::{Latent, Probit, product};
use crate::sampler::sweep::Sweep;

/// The scans of a sweep. Preparing them costs about one for every so many members, so a large support
/// makes more.
const LEAST_SCANS: usize = 4;
const MEMBERS_PER_SCAN: usize = 16;
/// In multiply-adds, what it takes to pass each entry of a value's row.
const ENTRY_COST: f64 = 3.0;

impl Probit<'_> {
    /// Draws the values anew, given the support and the scales at the end of a sweep.
    pub(in crate::sampler) fn redraw<W: Scalar>(
        &self,
        latent: &mut Latent,
        sweep: &mut Sweep<'_, W>,
    ) -> Result<()> {
        if sweep.context.out_of_time()? {
            return Ok(());
        }
        let (model, level) = (sweep.model, &sweep.model.levels[sweep.level]);
        let background = self.left.as_ref().filter(|_| level.variance > 0.0);
        let members = self.members_part(sweep, background)?;
        let mut parts = vec![self.fixed_part(), Part::new(&members, std::iter::repeat(1.0))];
        let fitted = level.row_weights.iter().map(|weight| 1.0 - weight);
        parts.extend(background.map(|left| Part::new(left, fitted)));

        let objective = sweep.subset.remainder().objective();
        let noise = model.likelihood.draw_variance(objective, sweep.random).sqrt();
        let mut values = std::mem::replace(&mut latent.values, Mat::zeros(0, 0));
        scale(values.values_mut(), noise.recip());
        let scans = LEAST_SCANS + members.rows() / MEMBERS_PER_SCAN;
        scan(&self.rows, &parts, &mut values, scans, sweep.random, sweep.context)?;
        *latent = self.project(values, sweep.context)?;

        let (size, rank) = (members.rows(), background.map_or(0, Mat::rows));
        let draws: f64 = self.rows.iter().map(|row| row.draw_cost(self.signals)).sum();
        let per_value =
            scans as f64 * (draws / self.rows.len() as f64 + ENTRY_COST * (size + rank) as f64);
        let per_row = self.signals as f64 * (per_value + latent.projected.rows() as f64);
        sweep.tally.work += self.rows.len() as f64 * (per_row + (size * size.max(rank)) as f64);
        Ok(())
    }

    /// `Bᵀ`, where `B Bᵀ` times a target is what the members add to the background's fit of it.
    fn members_part<W: Scalar>(
        &self,
        sweep: &Sweep<'_, W>,
        background: Option<&Mat<f64>>,
    ) -> Result<Mat<f64>> {
        let (model, members) = (sweep.model, sweep.subset.members());
        if members.is_empty() {
            return Ok(Mat::zeros(0, self.rows.len()));
        }
        let duals: Mat<f64> = sweep.subset.vectors().clone().cast();
        let times_duals = |columns: Mat<f64>| {
            let mut out = Mat::zeros(duals.rows(), columns.rows());
            matmul(out.values_mut(), duals.view(), columns.view().transpose());
            out
        };
        Ok(match background.zip(model.gram.rotation()) {
            Some((left, rotation)) => {
                let weights = &model.levels[sweep.level].row_weights;
                product(&times_duals(rotation.weighted_columns(members, weights).cast()), left)
            }
            None => times_duals((self.gather)(members)?),
        })
    }
}
