//! A support of groups whose slots can be emptied and refilled.
//!
//! With `W = Qᴴ U`, `L` a slot's lost directions and `T = Lᴴ W`, what the other slots leave of group
//! `g` has the Gram matrix `M = I − W_gᴴ W_g + T_gᴴ T_g`. With `c` its products with their residual, it
//! gains `cᴴ M⁻¹ c` in that slot. These figures only nominate: a fit on the real columns decides.

use std::cell::OnceCell;

use lire_core::internal::{Fit, PROHIBITIVE, Prepared, Reservation, ranking};
use lire_core::{Context, Result, Scalar, Support};
use lire_linalg::{Mat, Part, View, cholesky, forward_solve, matmul, matmul_add, norm_squared};

use super::spans::Spans;
use super::vacancy::Overlaps;
use crate::duals::Duals;
use crate::exchanges::Exchanges;
use crate::pursuit::grow;
use crate::subset::{Accept, Outcome, improves};

/// Arrays of `(n + d) × rank` to reserve: `W`, the products that form it, and a trial fit.
const ARRAYS: usize = 3;
/// The design's Gram matrix is formed if it costs no more than computing `W` this many times.
pub const REFRESHES_PER_GRAM: usize = 16;
/// It is used while no pivot of the fit is below this power of the precision.
const WEAKEST_PIVOT: f64 = 0.25;
/// `M` is a difference of squares, and singular where groups overlap. It gets the first of these
/// powers of the precision that makes it definite as a ridge.
const RIDGES: [f64; 2] = [2.0 / 3.0, 1.0 / 3.0];

/// At most `most` groups, with every group's products with their span.
pub struct GroupSubset<'s, T: Scalar> {
    prepared: &'s Prepared<'s, T>,
    context: &'s Context,
    most: usize,
    fit: Fit<T>,
    /// They are computed when first needed after a change.
    products: OnceCell<Products<'s, T>>,
}

struct Products<'s, T> {
    spans: Spans<'s, T>,
    duals: Duals<T>,
    overlaps: Overlaps<T>,
    /// `W`.
    inside: Mat<T>,
    /// `residualᴴ U`.
    pulls: Mat<T>,
    /// `I − W_gᴴ W_g` for each group.
    outside: OnceCell<Vec<Mat<T>>>,
    _memory: Reservation,
}

/// Every group's products with the span and the residual that the other slots leave.
pub struct Reopened<'r, T: Scalar> {
    prepared: &'r Prepared<'r, T>,
    products: &'r Products<'r, T>,
    /// `T`.
    lost: Mat<T>,
    /// `residualᴴ U`, without the slot.
    pulls: Mat<T>,
    /// How much the squared residual rises without it.
    pub rise: f64,
    /// The rank of the other slots.
    pub rank: usize,
}

impl<'s, T: Scalar> GroupSubset<'s, T> {
    /// Starts from `fit`.
    pub fn new(
        prepared: &'s Prepared<'s, T>,
        fit: Fit<T>,
        most: usize,
        context: &'s Context,
    ) -> Self {
        Self { prepared, context, most, fit, products: OnceCell::new() }
    }

    /// The problem.
    pub fn prepared(&self) -> &'s Prepared<'s, T> {
        self.prepared
    }

    /// The resources.
    pub fn context(&self) -> &'s Context {
        self.context
    }

    /// The present fit.
    pub fn into_fit(self) -> Fit<T> {
        self.fit
    }

    /// The fit on the other slots.
    pub fn without(&self, slot: usize) -> Result<Fit<T>> {
        let others = self.fit.support().without(&Support::new([self.choices()[slot]]));
        self.fit.clone().changed_to(self.prepared, &others)
    }

    fn products(&self) -> Result<&Products<'s, T>> {
        if let Some(products) = self.products.get() {
            return Ok(products);
        }
        let Self { prepared, context, fit, .. } = self;
        let lines = prepared.rows() + prepared.cols();
        let _memory = prepared.memory().reserve("the corrector", lines, ARRAYS * fit.rank())?;
        let (spans, duals) = (Spans::of(prepared, &prepared.choices())?, Duals::new(fit));
        let inside = if self.has_gram()? {
            let gram = prepared.gram(fit.members(), &spans.features(), Part::All)?;
            spans.whiten(&product(duals.vectors().view(), gram.view()))
        } else {
            spans.products(prepared, fit.qr().q().view(), context)?
        };
        let pulls = spans.products(prepared, fit.residual().view(), context)?;
        let (overlaps, outside) = (Overlaps::of(prepared, fit)?, OnceCell::new());
        let products = Products { spans, duals, overlaps, inside, pulls, outside, _memory };
        Ok(self.products.get_or_init(|| products))
    }

    /// Whether to take `W` from the design's Gram matrix. That never depends on whether another
    /// signal has formed it.
    fn has_gram(&self) -> Result<bool> {
        let (prepared, fit) = (self.prepared, &self.fit);
        let is_accurate = |slot| fit.qr().pivot(slot) > T::EPSILON.powf(WEAKEST_PIVOT);
        if prepared.cols() > REFRESHES_PER_GRAM * fit.rank() || !(0..fit.rank()).all(is_accurate) {
            return Ok(false);
        }
        prepared.share_gram(self.context)?;
        Ok(prepared.shared_gram().is_some())
    }

    /// The products as they would be without the slot.
    pub fn reopen(&self, slot: usize) -> Result<Reopened<'_, T>> {
        let (prepared, products) = (self.prepared, self.products()?);
        let vacancy = products.overlaps.vacancy(prepared, &products.duals, self.choices()[slot]);
        let lost = product(vacancy.directions.view().adjoint(), products.inside.view());
        let mut pulls = products.pulls.clone();
        matmul_add(pulls.values_mut(), T::ONE, vacancy.along.view().adjoint(), lost.view());
        let (rise, rank) = (vacancy.rise(), self.fit.rank() - lost.rows());
        Ok(Reopened { prepared, products, lost, pulls, rise, rank })
    }
}

impl<T: Scalar> Reopened<'_, T> {
    /// The length of the residual's projection on each group, at its lead. The rest are barred.
    pub fn strengths(&self) -> Vec<f64> {
        let (spans, mut scores) =
            (&self.products.spans, vec![ranking::BARRED; self.prepared.cols()]);
        for (place, &lead) in spans.leads.iter().enumerate() {
            scores[lead] = spans.squares(&self.pulls, place).sqrt();
        }
        scores
    }

    /// The normal equations of the regression on these groups beside the other slots: the matrix, and
    /// a right-hand side for each signal. The unknowns are each group's coordinates in turn, so their
    /// length is that of the group's term.
    pub fn normal_equations(&self, leads: &[usize]) -> Result<(Mat<T>, Mat<T>)> {
        let (all, listed) = (&self.products.spans, Spans::of(self.prepared, leads)?);
        let place = |lead: &usize| all.leads.partition_point(|other| other < lead);
        let columns: Vec<usize> = leads.iter().flat_map(|lead| all.columns(place(lead))).collect();
        let pick =
            |of: &Mat<T>| Mat::from_fn(of.rows(), columns.len(), |row, at| of[(row, columns[at])]);
        let features = listed.features();
        let half = listed.whiten(&self.prepared.gram(&features, &features, Part::All)?);
        let mut gram = listed.whiten(&half.view().adjoint().to_mat());
        add_gram(&mut gram, -T::ONE, pick(&self.products.inside).view());
        add_gram(&mut gram, T::ONE, pick(&self.lost).view());
        Ok((gram, pick(&self.pulls).view().adjoint().to_mat()))
    }

    /// How much the group at `place` would lower the squared residual of the other slots.
    fn gain(&self, place: usize) -> f64 {
        let Products { spans, inside, outside, .. } = self.products;
        let outside_of = |place| {
            let columns = spans.columns(place);
            let unit = |row, col| T::from_f64(f64::from(row == col));
            let mut outside = Mat::from_fn(columns.len(), columns.len(), unit);
            add_gram(&mut outside, -T::ONE, inside.view().subcols(columns));
            outside
        };
        let outside =
            &outside.get_or_init(|| (0..spans.leads.len()).map(outside_of).collect())[place];
        let (columns, ridges) = (spans.columns(place), RIDGES.map(|power| T::EPSILON.powf(power)));
        if columns.len() == 1 {
            let left = outside[(0, 0)].re().max(0.0) + spans.squares(&self.lost, place);
            return spans.squares(&self.pulls, place) / (left + ridges[0]);
        }
        let mut left = outside.clone();
        add_gram(&mut left, T::ONE, self.lost.view().subcols(columns.clone()));
        let factorise = |ridge: f64| {
            let mut factor = left.clone();
            (0..columns.len()).for_each(|at| factor[(at, at)] += T::from_f64(ridge));
            cholesky(&mut factor).then_some(factor)
        };
        let Some(factor) = ridges.into_iter().find_map(factorise) else { return 0.0 };
        let mut pulls = self.pulls.view().subcols(columns).adjoint().to_mat();
        (0..pulls.cols()).for_each(|signal| forward_solve(&factor, pulls.col_mut(signal)));
        norm_squared(pulls.values())
    }
}

impl<T: Scalar> Exchanges<T> for GroupSubset<'_, T> {
    fn choices(&self) -> &[usize] {
        self.fit.choices()
    }

    fn residual(&self) -> f64 {
        self.fit.residual_norm()
    }

    fn cost(&self) -> f64 {
        self.fit.cost(self.prepared)
    }

    fn refit(&mut self) -> Result<&Fit<T>> {
        Ok(&self.fit)
    }

    fn move_to(&mut self, fit: Fit<T>) -> Result<()> {
        (self.fit, self.products) = (fit, OnceCell::new());
        Ok(())
    }

    fn weigh(&self, slot: usize, falls: &mut Vec<f64>) -> Result<()> {
        let (prepared, reopened) = (self.prepared, self.reopen(slot)?);
        let others =
            prepared.charge(&[&self.choices()[..slot], &self.choices()[slot + 1..]].concat())?;
        let (leads, rss) = (&reopened.products.spans.leads, self.residual().powi(2));
        let present = prepared.handicap(self.fit.charge()).powi(2);
        *falls = vec![ranking::BARRED; prepared.cols()];
        for (place, charge) in prepared.charges(leads)?.into_iter().enumerate() {
            let handicap = prepared.handicap(others + charge);
            if handicap < PROHIBITIVE && !self.choices().contains(&leads[place]) {
                let (fall, factor) =
                    ((reopened.gain(place) - reopened.rise).min(rss), handicap.powi(2));
                falls[leads[place]] = factor * fall + (present - factor) * rss;
            }
        }
        Ok(())
    }

    fn replace(&mut self, slot: usize, lead: usize, accept: Accept) -> Result<Outcome<T>> {
        let (prepared, mut trial) = (self.prepared, self.without(slot)?);
        if !trial.push(prepared, lead)? {
            return Ok(Outcome::Refused);
        }
        // A move uphill may not buy a larger group that does not pay for its rank.
        let is_dearer = prepared.handicap(trial.charge()) > prepared.handicap(self.fit.charge());
        let must_improve = accept == Accept::Improvement || is_dearer;
        if must_improve && !improves::<T>(trial.cost(prepared), self.cost()) {
            return Ok(Outcome::Refused);
        }
        grow(&mut trial, prepared, self.most, self.context)?;
        self.move_to(trial).map(|()| Outcome::Refactored)
    }
}

fn product<T: Scalar>(left: View<'_, T>, right: View<'_, T>) -> Mat<T> {
    let mut out = Mat::zeros(left.rows(), right.cols());
    matmul(out.values_mut(), left, right);
    out
}

/// `sum += factor · blockᴴ block`.
fn add_gram<T: Scalar>(sum: &mut Mat<T>, factor: T, block: View<'_, T>) {
    matmul_add(sum.values_mut(), factor, block.adjoint(), block);
}
