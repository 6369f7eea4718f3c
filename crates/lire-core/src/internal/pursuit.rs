//! Growing a fit by the feature that correlates best with its residual.
//!
//! This is OMP's step. It lives here because correctors pad a short start with it.
//!
//! An exact sweep of the design for each step is bound by memory. So a cheap screen first bounds
//! every correlation from above, and only the features that could win are computed exactly. The
//! bounds are rigorous: the choice is that of the exact sweep.

use lire_linalg::Sketch;

use super::gram_screen::GramScreen;
use super::products::SKETCH_BLOCK;
use super::{Fit, Prepared, ranking};
use crate::{Context, Result, Scalar, Status};

impl<T: Scalar> Fit<T> {
    /// Grows until there are `most` features, the residual is no longer than `bound`, or the fit is
    /// exact. Under non-negativity the fit must be [constrained](Self::constrain), and stays so.
    /// Returns why it stopped, and the number of steps.
    pub fn grow(
        &mut self,
        prepared: &Prepared<'_, T>,
        most: usize,
        bound: f64,
        context: &Context,
    ) -> Result<(Status, usize)> {
        let done = |fit: &Self| {
            fit.size() >= most || fit.residual_norm() <= bound.max(prepared.exact_bound())
        };
        if done(self) {
            return Ok((Status::Converged, 0));
        }
        let room = most.min(prepared.max_rank()).saturating_sub(self.size());
        if prepared.fits(prepared.rows(), 2 * room) {
            self.reserve(room);
        }
        let mut matcher = Matcher::new(prepared, room, context)?;
        let mut steps = 0;
        while !done(self) {
            if context.out_of_time()? {
                return Ok((Status::TimeLimit, steps));
            }
            // Only a non-negative fit drops features, and so can take more steps than it has room.
            if steps > 8 * room {
                return Ok((Status::IterationLimit, steps));
            }
            prepared.require_memory(
                "the least-squares fit",
                prepared.rows() + self.size(),
                self.size() + 1,
            )?;
            if self.size() >= prepared.max_rank() || !matcher.step(self, context)? {
                return Ok((Status::Stalled, steps));
            }
            steps += 1;
            context.report_progress("features", self.size(), most);
        }
        Ok((Status::Converged, steps))
    }
}

struct Matcher<'m, T: Scalar> {
    prepared: &'m Prepared<'m, T>,
    sketch: Option<&'m [Sketch]>,
    gram: Option<GramScreen<'m, T>>,
    bounds: Vec<f32>,
    /// Steps at which the screen left too many candidates.
    misses: usize,
}

impl<'m, T: Scalar> Matcher<'m, T> {
    fn new(prepared: &'m Prepared<'m, T>, steps: usize, context: &Context) -> Result<Self> {
        let mut matcher =
            Self { prepared, sketch: None, gram: None, bounds: Vec::new(), misses: 0 };
        if prepared.signals() > 1 || T::IS_COMPLEX {
            return Ok(matcher);
        }
        // A step reads `steps / 2` columns of the Gram matrix, or a byte for each row of the sketch.
        if let Some(gram) =
            prepared.shared_gram().filter(|_| (3..=prepared.rows() / 2).contains(&steps))
        {
            matcher.gram = Some(GramScreen::new(prepared, gram, steps, context)?);
        } else {
            matcher.sketch = prepared.sketch(steps, context)?;
        }
        Ok(matcher)
    }

    /// Adds the best feature that helps. False if there is none.
    fn step(&mut self, fit: &mut Fit<T>, context: &Context) -> Result<bool> {
        let prepared = self.prepared;
        let tie = ranking::tie::<T>(fit.residual_norm());
        let push = |fit: &mut Fit<T>, feature| match prepared.is_nonnegative() {
            true => fit.push_nonnegative(prepared, feature),
            false => fit.push(prepared, feature),
        };
        if let Some(feature) = self.screen(fit, tie, context)?
            && push(fit, feature)?
        {
            return Ok(true);
        }
        let correlations = prepared.correlate(fit.residual().view(), context)?;
        let mut scores = ranking::strengths(&correlations, prepared.is_nonnegative());
        prepared.bar(&mut scores, fit.members());
        while let Some(feature) =
            ranking::best(&scores, tie).filter(|&best| scores[best] > 2.0 * tie)
        {
            if push(fit, feature)? {
                return Ok(true);
            }
            context.out_of_time()?;
            scores[feature] = ranking::BARRED;
        }
        Ok(false)
    }

    /// The best feature, if the screen narrows it down to a few.
    fn screen(&mut self, fit: &Fit<T>, tie: f64, context: &Context) -> Result<Option<usize>> {
        const MOST_MISSES: usize = 3;
        let prepared = self.prepared;
        if self.misses >= MOST_MISSES {
            return Ok(None);
        }
        let Some(slack) = self.bound_correlations(fit, context) else { return Ok(None) };
        for &feature in prepared.frame.unusable.iter().chain(fit.members()) {
            self.bounds[feature] = f32::NEG_INFINITY;
        }
        let exact = |features: &[usize]| -> Result<Vec<f64>> {
            let values = prepared.correlate_some(features, fit.residual().values())?;
            Ok(values
                .iter()
                .map(|&value| ranking::strength(&[value], prepared.is_nonnegative()))
                .collect())
        };
        let maxima = ranking::lane_maxima::<_, 32>(&self.bounds, 0.0);
        let [largest] =
            ranking::lane_maxima::<_, 1>(&ranking::lane_maxima::<_, 4>(&maxima, 0.0), 0.0);
        let lane = maxima.iter().position(|&bound| bound == largest).unwrap_or(0);
        let in_lane = self.bounds[lane..].iter().step_by(32);
        let Some(group) = in_lane.clone().position(|&bound| bound == maxima[lane]) else {
            return Ok(None);
        };
        let likely = 32 * group + lane;
        // A tight screen bounds the winner from below too, which saves computing it.
        let reached = match slack < maxima[lane] / 256.0 {
            true => f64::from((maxima[lane] - slack).next_down()) * fit.residual_norm(),
            false => exact(&[likely])?[0],
        };
        let floor = reached - 4.0 * tie;
        let least = ((floor / fit.residual_norm()) as f32).next_down();
        // Only a lane whose maximum is high enough can hold a rival.
        let lanes = (0..32).filter(|&lane| maxima[lane] >= least);
        if floor > 0.0
            && lanes.count() == 1
            && in_lane.filter(|&&bound| bound >= least).count() == 1
        {
            return Ok(Some(likely));
        }
        let rivals = ranking::at_least(&self.bounds, least);
        if floor <= 0.0 || rivals.len() > prepared.cols() / 8 {
            self.misses += 1;
            return Ok(None);
        }
        Ok(ranking::best(&exact(&rivals)?, tie).map(|at| rivals[at]))
    }

    /// Fills `bounds`, as shares of the residual's length, and returns the most by which one exceeds
    /// the truth. `None` if there is no screen.
    fn bound_correlations(&mut self, fit: &Fit<T>, context: &Context) -> Option<f32> {
        let (prepared, signed) = (self.prepared, self.prepared.is_nonnegative());
        if let Some(gram) = &mut self.gram {
            return Some(gram.bound(fit, signed, &mut self.bounds));
        }
        let blocks = self.sketch?;
        let probe = Sketch::probe(fit.residual().values(), 1.0 / fit.residual_norm());
        self.bounds.resize(prepared.cols(), 0.0);
        let work = prepared.rows() * prepared.cols() / 2;
        context.chunks(&mut self.bounds, SKETCH_BLOCK, work, &|index, out| {
            blocks[index].bound(&probe, signed, out)
        });
        Some(f32::INFINITY)
    }
}
