//! A proof, from a few rows, that a feature keeps its slot.
//!
//! With the feature on its own list, the regression is one on the whole support and the rest of the
//! list. Let `K` be the Gram matrix of that rest once the support is projected out, and `r` the
//! residual. The rest's coefficients `z` have `zᴴKz ≤ ‖r‖²`, and the feature's own coefficient `x`
//! moves by `wᴴz`. `K` is a sum over rows, so the first rows alone give a lower bound `P` on it. If
//! `P = LLᴴ`, then `|z_j| ≤ ‖r‖·√(P⁻¹)_jj` and `|wᴴz| ≤ ‖r‖·‖L⁻¹w‖`, and where `|x|` exceeds their sum
//! the feature wins. That is most visits once the support is nearly right.

use std::ops::Range;

use lire_core::internal::Prepared;
use lire_core::{Context, Scalar};
use lire_linalg::single::{SQUARE, SmallGram};
use lire_linalg::{
    Columns, Mat, Part, cholesky, dots, forward_solve, largest_of_inverse, matmul_add, norm_squared,
};
use lire_subset::{Basis, Change, Coordinates, Subset, by_features, copy_columns};

/// On a random design with `s` rows to spare and entries of deviation `σ`, the two bounds add up to
/// about `BOUNDS / (σ (√s − SCATTER))`.
const BOUNDS: f64 = 2.3;
const SCATTER: f64 = 1.5;
/// Its least singular value is `σ (√rows − √columns)`, less this much of `σ` and by this factor.
const EDGE: (f64, f64) = (0.5, 1.15);
/// An entry of `P` that sums `k` terms is taken to be wrong by this many times `√k` roundings, and all
/// the entries of a row to err the same way.
const ROUNDINGS: f64 = 2.0;
/// How many more failures than successes it takes to give the proofs up.
const FIRST_CREDIT: isize = 8;
/// A shorter list is solved as quickly.
const SHORTEST_LIST: usize = 24;
/// The projected rows are at most this many for each slot, so that they fit beside the coordinates.
const ROWS_PER_SLOT: f64 = 1.25;

/// The proofs' rows, in the precision `W`.
pub(super) struct Certifier<W> {
    /// The first rows of `(I − QQᴴ) A`, as many as repay their making.
    projected: Mat<W>,
    /// Successes less failures. Designs that are far from random defeat the bound.
    credit: isize,
}

/// What a proof that the incumbent wins would take.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    /// The incumbent's coefficient over the residual's length.
    standing: f64,
    /// What is taken off the diagonal of `P`, to cover its rounding.
    shift: f64,
    /// The rows that it would take if the design were random.
    rows: usize,
}

impl Claim {
    /// `coefficient` is the length of the incumbent's.
    pub(super) fn new<W: Scalar, T: Scalar>(
        basis: &Basis<T>,
        coefficient: f64,
        list_size: usize,
    ) -> Option<Self> {
        let (all_rows, slots) = (basis.q().rows() as f64, basis.q().cols() as f64);
        let (size, standing) = (list_size as f64 - 1.0, coefficient / basis.residual_norm());
        let most = (ROWS_PER_SLOT * slots).min(all_rows / 2.0);
        let shift = ROUNDINGS * W::EPSILON * size * (most + slots).sqrt();
        let deviation = ((1.0 - slots / all_rows) / all_rows).sqrt();
        // The least singular value of a random matrix must outlast the shift.
        let to_factor = (size.sqrt() + EDGE.0 + EDGE.1 * shift.sqrt() / deviation).powi(2);
        let to_prove = size + (SCATTER + BOUNDS / (deviation * standing)).powi(2);
        let wanted = to_prove.max(to_factor);
        let rows = (wanted.min(all_rows) as usize).next_multiple_of(SQUARE);
        (list_size >= SHORTEST_LIST && to_prove < most && rows as f64 <= most).then_some(Self {
            standing,
            shift,
            rows,
        })
    }

    /// `inverse` is the largest `(P⁻¹)_jj`, and `movement` is `‖L⁻¹w‖²`.
    fn allows(&self, inverse: f64, movement: f64) -> bool {
        inverse.sqrt() + movement.sqrt() < 0.99 * self.standing
    }
}

impl<W: Scalar> Certifier<W> {
    pub(super) fn new() -> Self {
        Self { projected: Mat::zeros(0, 0), credit: FIRST_CREDIT }
    }

    /// Projects more rows, if the coming visits, each a slot with its list's size, will repay that.
    pub(super) fn anticipate<T: Scalar>(
        &mut self,
        subset: &Subset<'_, T>,
        coordinates: &Coordinates<W>,
        visits: impl Iterator<Item = (usize, usize)>,
    ) {
        let (prepared, basis) = (subset.prepared(), &**subset);
        // A sparse design's first rows say little.
        let usable = self.credit >= 0 && prepared.is_dense();
        let Some(coordinates) = coordinates.all().filter(|_| usable) else { return };
        let slots = basis.members().len();
        let depth = slots + if prepared.shared_gram().is_some() { slots } else { prepared.rows() };
        let saving = |(slot, size): (usize, usize)| {
            let signals = (0..prepared.signals()).filter(|_| size >= SHORTEST_LIST);
            let squared: f64 = signals.map(|signal| basis.coefficient(slot, signal).abs2()).sum();
            let Claim { rows, .. } = Claim::new::<W, T>(basis, squared.sqrt(), size)?;
            (rows > self.projected.rows())
                .then(|| (rows, size * size / 2 * depth.saturating_sub(rows)))
        };
        let mut savings: Vec<(usize, usize)> = visits.filter_map(saving).collect();
        savings.sort_unstable();
        let (mut saved, mut best) = (0, (0, 0));
        for (rows, saving) in savings {
            saved += saving;
            best = best.max((saved.saturating_sub(rows * slots * prepared.cols()), rows));
        }
        if let (1.., rows) = best {
            self.projected = Mat::zeros(0, 0);
            self.projected = project(prepared, basis.q(), coordinates, rows, subset.context());
        }
    }

    /// Whether the claim is worth an attempt.
    pub(super) fn takes(&self, claim: &Claim) -> bool {
        self.credit >= 0 && claim.rows <= self.projected.rows()
    }

    /// True only if the incumbent is certain to win. `overlaps` holds its coefficient in each
    /// rival's fit on the support.
    pub(super) fn proves(&self, claim: &Claim, rivals: &[usize], overlaps: &mut [W]) -> bool {
        let columns: Vec<&[W]> =
            rivals.iter().map(|&rival| &self.projected.col(rival)[..claim.rows]).collect();
        let mut bound = Mat::zeros(rivals.len(), rivals.len());
        dots(Columns::listed(&columns), Columns::listed(&columns), Part::Lower, bound.values_mut());
        (0..rivals.len()).for_each(|at| bound[(at, at)] -= W::from_f64(claim.shift));
        cholesky(&mut bound) && {
            forward_solve(&bound, overlaps);
            claim.allows(largest_of_inverse(&bound), norm_squared(overlaps))
        }
    }

    /// Counts an attempt.
    pub(super) fn record(&mut self, proved: bool) {
        self.credit += if proved { 1 } else { -1 };
    }

    pub(super) fn follow<T: Scalar>(&mut self, change: &Change<T>, context: &Context) {
        let rows = self.projected.rows();
        if rows == 0 {
            return;
        }
        let signed = Mat::from_fn(rows, 2, |row, col| {
            change.directions[(row, col)].times(1.0 - 2.0 * col as f64).cast()
        });
        let both = change.correlations::<W>();
        by_features(&mut self.projected, both.cols(), context, &|features, out| {
            matmul_add(out, W::ONE, signed.view(), both.view().adjoint().subcols(features));
        });
    }
}

impl Certifier<f32> {
    /// [`proves`](Self::proves), by the single-precision kernels.
    pub(super) fn proves_in(
        &self,
        bound: &mut SmallGram,
        claim: &Claim,
        rivals: &[usize],
        overlaps: &mut [f32],
    ) -> bool {
        bound.reset(rivals.len(), -claim.shift as f32);
        bound.add_products(1.0, claim.rows, &|at| self.projected.col(rivals[at]));
        bound.factor().is_some() && {
            bound.solve_lower(overlaps);
            claim.allows(bound.largest_of_inverse().into(), norm_squared(overlaps))
        }
    }
}

fn project<W: Scalar, T: Scalar>(
    prepared: &Prepared<'_, T>,
    q: &Mat<T>,
    coordinates: &Mat<W>,
    rows: usize,
    context: &Context,
) -> Mat<W> {
    let top = Mat::from_fn(rows, q.cols(), |row, col| q[(row, col)].cast());
    let (mut out, inside) =
        (Mat::zeros(rows, prepared.cols()), coordinates.view().subrows(0..q.cols()));
    let fill = |features: Range<usize>, out: &mut [W]| {
        copy_columns(prepared, &Vec::from_iter(features.clone()), rows, out);
        matmul_add(out, -W::ONE, top.view(), inside.subcols(features));
    };
    by_features(&mut out, q.cols(), context, &fill);
    out
}
