//! Many signals on one design.

use lire_linalg::Mat;

use super::Prepared;
use crate::problem::new_identity;
use crate::{Context, Problem, Recovery, Result, Scalar};

type Solver<'s, T> = &'s (dyn Fn(&Problem<'_, T>, &mut Context) -> Result<Recovery<T>> + Sync);

impl<'a, T: Scalar> Problem<'a, T> {
    fn signal(&self, index: usize) -> Problem<'a, T> {
        let rows = self.design.rows();
        Problem {
            measurements: &self.measurements[index * rows..][..rows],
            identity: new_identity(),
            ..self.clone()
        }
    }

    /// Runs `solver` on each signal, in groups whose size never depends on the threads.
    pub(crate) fn each_signal(
        &self,
        context: &mut Context,
        solver: Solver<'_, T>,
    ) -> Result<Vec<Recovery<T>>> {
        let signals = self.signals();
        if signals == 1 {
            return Ok(vec![solver(self, context)?]);
        }
        let first = self.signal(0);
        let shared = Prepared::new(&first, context)?;
        // The Gram matrix costs about as much as sweeping the design once for every four features.
        let sweeps = signals.saturating_mul(shared.sparsity().unwrap_or(shared.max_rank() / 4));
        if sweeps >= 4 * shared.cols() {
            shared.share_gram(context)?;
        }
        let size = (signals / 64).clamp(1, 24);
        let group = |index: usize, context: &mut Context| -> Result<Vec<Recovery<T>>> {
            let indices = index * size..signals.min((index + 1) * size);
            let named = |signal: usize| {
                move |error: crate::Error| error.at(format_args!("signal {signal}"))
            };
            let mut correlations = None;
            if shared.shared_gram().is_some() && !T::IS_COMPLEX {
                let mut targets = Mat::zeros(shared.rows(), 0);
                for signal in indices.clone() {
                    targets.push_col(
                        Prepared::new(&self.signal(signal), context)
                            .map_err(named(signal))?
                            .target()
                            .values(),
                    );
                }
                correlations =
                    Some(shared.correlate(targets.view(), context)?.view().transpose().to_mat());
            }
            let solve = |(slot, signal)| {
                let correlations = correlations.as_ref().map(|all| all.col(slot));
                solver(&Problem { correlations, ..self.signal(signal) }, context)
                    .map_err(named(signal))
            };
            indices.enumerate().map(solve).collect()
        };
        Ok(context.map("signals", signals.div_ceil(size), &group)?.into_iter().flatten().collect())
    }
}
