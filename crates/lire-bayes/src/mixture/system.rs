//! The equations `A x = y`, and the one thing that message passing asks of them: to turn a misfit into
//! a correction, `Aᴴ (A Aᴴ + ridge)⁻¹ misfit`.

use lire_core::internal::{Prepared, Whitened, probe};
use lire_core::{Context, ErrorKind, Result, Scalar};
use lire_linalg::{Mat, axpy, dot, matmul, norm, norm_squared, scale};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

/// Rows count as orthogonal if `A Aᴴ` is this close to a multiple of the identity. That is loose enough
/// for an operator that works in single precision inside.
const ORTHOGONAL: f64 = 1e-3;
/// Beyond this product of the sides and the shorter side, iterating is quicker than decomposing.
const MOST_DECOMPOSED: f64 = 4e9;
/// An operator is decomposed from its columns, each of which costs a product.
const MOST_GATHERED: usize = 2048;
/// Conjugate gradients stop at this share of the misfit, which is far below the estimate's own error.
const SOLVED: f64 = 1e-3;
/// Enough for a condition number of about 250. A worse design gets a larger ridge.
const MOST_STEPS: usize = 60;
/// Fewer rows beyond the rank than this say too little about the noise.
const LEAST_SPARE_ROWS: usize = 3;

enum Rows<T> {
    /// `A Aᴴ` is this multiple of the identity.
    Orthogonal(f64),
    /// The equations are turned so that `A Aᴴ` is diagonal.
    Decomposed(Whitened<T>),
    /// Only products are used.
    General,
}

pub(super) struct System<'s, T: Scalar> {
    pub(super) prepared: &'s Prepared<'s, T>,
    pub(super) context: &'s Context,
    rows: Rows<T>,
    target: Mat<T>,
}

/// `dual = (A Aᴴ + ridge)⁻¹ misfit`, and `correction = Aᴴ dual`.
pub(super) struct Solved<T> {
    pub(super) dual: Mat<T>,
    pub(super) correction: Mat<T>,
    pub(super) is_accurate: bool,
}

/// Whether a design is small enough to decompose.
fn is_decomposable<T: Scalar>(prepared: &Prepared<'_, T>) -> bool {
    let (rows, cols) = (prepared.rows(), prepared.cols());
    rows as f64 * cols as f64 * rows.min(cols) as f64 <= MOST_DECOMPOSED
        && (!prepared.is_operator() || cols <= MOST_GATHERED)
}

pub(super) fn signs<T: Scalar>(rows: usize, cols: usize, random: &mut ChaCha8Rng) -> Mat<T> {
    Mat::from_fn(rows, cols, |_, _| if random.random() { T::ONE } else { -T::ONE })
}

impl<'s, T: Scalar> System<'s, T> {
    /// Takes the cheapest form that the design allows.
    pub(super) fn new(prepared: &'s Prepared<'s, T>, context: &'s Context) -> Result<Self> {
        let general =
            Self { prepared, context, rows: Rows::General, target: prepared.target().clone() };
        let mut probe = probe(prepared.rows(), 1);
        prepared.confine(&mut probe);
        let mut image = general.forward(&general.back(&probe)?)?;
        let (length, multiple) =
            (norm(image.values()), inner(&probe, &image) / norm_squared(probe.values()));
        axpy(image.values_mut(), T::from_f64(-multiple), probe.values());
        if multiple > 0.0 && norm(image.values()) <= ORTHOGONAL * length {
            return Ok(Self { rows: Rows::Orthogonal(multiple), ..general });
        }
        Ok(Self::decomposed(prepared, context)?.unwrap_or(general))
    }

    /// `None` if the decomposition would take too much time or memory.
    pub(super) fn decomposed(
        prepared: &'s Prepared<'s, T>,
        context: &'s Context,
    ) -> Result<Option<Self>> {
        if !is_decomposable(prepared) || context.out_of_time()? {
            return Ok(None);
        }
        let whitened = match Whitened::new(prepared, "infer", context) {
            Err(error) if error.kind() == ErrorKind::Limit => None,
            found => found?,
        };
        let Some(whitened) = whitened else { return Ok(None) };
        let target = scaled_rows(whitened.target.clone(), |row| whitened.singular_values[row]);
        Ok(Some(Self { prepared, context, rows: Rows::Decomposed(whitened), target }))
    }

    /// Each eigenvalue of `A Aᴴ` with the number of times that it occurs, if they are known.
    pub(super) fn spectrum(&self) -> Option<Vec<(f64, f64)>> {
        match &self.rows {
            Rows::Orthogonal(value) => Some(vec![(*value, self.prepared.max_rank() as f64)]),
            Rows::Decomposed(whitened) => {
                Some(whitened.singular_values.iter().map(|value| (value * value, 1.0)).collect())
            }
            Rows::General => None,
        }
    }

    /// How much of each feature the rows see, up to a common factor, if that costs no products.
    pub(super) fn known_coverage(&self) -> Option<Vec<f64>> {
        let Rows::Decomposed(Whitened { basis, .. }) = &self.rows else {
            let lengths = self.prepared.known_lengths()?;
            let scaled = lengths.iter().zip(self.prepared.scales());
            return Some(scaled.map(|(length, scale)| (length * scale).powi(2)).collect());
        };
        let mut leverages = vec![0.0; basis.rows()];
        for column in basis.values().chunks(basis.rows()) {
            leverages.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry.abs2());
        }
        Some(leverages)
    }

    pub(super) fn is_decomposed(&self) -> bool {
        matches!(self.rows, Rows::Decomposed(_))
    }

    /// The noise's variance, if rows beyond the rank show it.
    pub(super) fn spare_noise(&self) -> Option<f64> {
        let Rows::Decomposed(whitened) = &self.rows else { return None };
        let rows = self.prepared.free_rows().min(self.prepared.rows());
        let spare = rows.saturating_sub(whitened.singular_values.len());
        (spare >= LEAST_SPARE_ROWS && whitened.unreachable > 0.0)
            .then(|| whitened.unreachable / (spare * self.target.cols()) as f64)
    }

    /// Vectors of white noise, as the prepared measurements would carry it.
    pub(super) fn noise_probe(&self, count: usize, random: &mut ChaCha8Rng) -> Mat<T> {
        let mut probe = signs(self.target.rows(), count, random);
        if !self.is_decomposed() {
            self.prepared.confine(&mut probe);
        }
        probe
    }

    pub(super) fn forward(&self, values: &Mat<T>) -> Result<Mat<T>> {
        let Rows::Decomposed(whitened) = &self.rows else {
            return self.prepared.multiply(values.view());
        };
        let mut out = Mat::zeros(self.target.rows(), values.cols());
        matmul(out.values_mut(), whitened.basis.view().adjoint(), values.view());
        Ok(scaled_rows(out, |row| whitened.singular_values[row]))
    }

    pub(super) fn back(&self, dual: &Mat<T>) -> Result<Mat<T>> {
        let Rows::Decomposed(whitened) = &self.rows else {
            return Ok(self.prepared.correlate(dual.view(), self.context)?.transposed());
        };
        let scaled = scaled_rows(dual.clone(), |row| whitened.singular_values[row]);
        let mut out = Mat::zeros(self.prepared.cols(), dual.cols());
        matmul(out.values_mut(), whitened.basis.view(), scaled.view());
        Ok(out)
    }

    pub(super) fn misfit(&self, estimate: &Mat<T>) -> Result<Mat<T>> {
        let mut misfit = self.target.clone();
        axpy(misfit.values_mut(), -T::ONE, self.forward(estimate)?.values());
        Ok(misfit)
    }

    pub(super) fn solve(&self, misfit: &Mat<T>, ridge: f64) -> Result<Solved<T>> {
        let dual = match &self.rows {
            Rows::Orthogonal(value) => scaled_rows(misfit.clone(), |_| 1.0 / (value + ridge)),
            Rows::Decomposed(Whitened { singular_values, .. }) => {
                scaled_rows(misfit.clone(), |row| 1.0 / (singular_values[row].powi(2) + ridge))
            }
            Rows::General => return self.conjugate_gradients(misfit, ridge),
        };
        Ok(Solved { correction: self.back(&dual)?, dual, is_accurate: true })
    }

    fn conjugate_gradients(&self, misfit: &Mat<T>, ridge: f64) -> Result<Solved<T>> {
        let mut dual = Mat::zeros(misfit.rows(), misfit.cols());
        let mut correction = Mat::zeros(self.prepared.cols(), misfit.cols());
        let (mut rest, mut direction) = (misfit.clone(), misfit.clone());
        let mut energy = norm_squared(rest.values());
        let enough = SOLVED * SOLVED * energy;
        for done in 0..MOST_STEPS {
            if energy <= enough || (done > 0 && self.context.out_of_time()?) {
                return Ok(Solved { dual, correction, is_accurate: true });
            }
            let spread = self.back(&direction)?;
            let mut image = self.forward(&spread)?;
            axpy(image.values_mut(), T::from_f64(ridge), direction.values());
            let curvature =
                norm_squared(spread.values()) + ridge * norm_squared(direction.values());
            let step = T::from_f64(energy / curvature);
            axpy(dual.values_mut(), step, direction.values());
            axpy(correction.values_mut(), step, spread.values());
            axpy(rest.values_mut(), -step, image.values());
            let before = std::mem::replace(&mut energy, norm_squared(rest.values()));
            scale(direction.values_mut(), energy / before);
            axpy(direction.values_mut(), T::ONE, rest.values());
        }
        Ok(Solved { dual, correction, is_accurate: energy <= enough })
    }
}

/// The real part of the inner product.
pub(super) fn inner<T: Scalar>(left: &Mat<T>, right: &Mat<T>) -> f64 {
    dot(left.values(), right.values()).re()
}

pub(super) fn scaled_rows<T: Scalar>(mut block: Mat<T>, factor: impl Fn(usize) -> f64) -> Mat<T> {
    for col in 0..block.cols() {
        let entries = block.col_mut(col).iter_mut().enumerate();
        entries.for_each(|(row, entry)| *entry = entry.times(factor(row)));
    }
    block
}

/// The mean square of each row.
pub(super) fn row_squares<T: Scalar>(block: &Mat<T>) -> Vec<f64> {
    let (mut squares, share) = (vec![0.0; block.rows()], 1.0 / block.cols() as f64);
    for column in block.values().chunks(block.rows()) {
        squares.iter_mut().zip(column).for_each(|(sum, entry)| *sum += share * entry.abs2());
    }
    squares
}
