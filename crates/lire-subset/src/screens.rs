//! Cheap copies of a real dense design, which bound its correlations from above.

use std::sync::OnceLock;

use lire_core::internal::{Prepared, gathered_at_once};
use lire_core::{Context, Result, Scalar};
use lire_linalg::{Mat, Sketch};

/// Features in one block of the sketch, which is one task of its sweep.
const BLOCK: usize = 1024;
/// Columns that are gathered at once.
const GATHERED: usize = 32;
/// A sketch pays for its making after this many sweeps.
const LEAST_SWEEPS: usize = 8;
/// A sketch may take this many times the `(n + d) · m` numbers that a search holds anyway.
const MOST_GROWTH: usize = 4;
/// Single-precision values in a cache line.
const LINE: usize = 16;

/// Shared by every signal of a design.
#[derive(Default)]
struct Screens {
    sketch: OnceLock<Vec<Sketch>>,
    single_gram: OnceLock<Mat<f32>>,
}

/// The 8-bit sketch, built now if `sweeps` will pay for it.
pub(crate) fn sketch<'p, T: Scalar>(
    prepared: &Prepared<'p, T>,
    sweeps: usize,
    context: &Context,
) -> Result<Option<&'p [Sketch]>> {
    let ((screens, has_room), rows, cols) =
        (prepared.screens::<Screens>(), prepared.rows(), prepared.cols());
    let pays = sweeps >= LEAST_SWEEPS
        && rows * cols / size_of::<T>() <= MOST_GROWTH * (rows + cols) * sweeps;
    if screens.sketch.get().is_none() && has_room && pays {
        let mut blocks: Vec<Result<Sketch>> =
            (0..cols.div_ceil(BLOCK)).map(|_| Ok(Sketch::new(0, 0))).collect();
        context.chunks(&mut blocks, 1, 4 * rows * cols, &|index, slot| {
            slot[0] = sketch_block(prepared, index)
        });
        let blocks = blocks.into_iter().collect::<Result<_>>()?;
        screens.sketch.get_or_init(|| blocks);
    }
    Ok(screens.sketch.get().map(Vec::as_slice))
}

fn sketch_block<T: Scalar>(prepared: &Prepared<'_, T>, index: usize) -> Result<Sketch> {
    let features: Vec<usize> = (index * BLOCK..prepared.cols()).take(BLOCK).collect();
    let (mut sketch, mut scratch) = (Sketch::new(prepared.rows(), features.len()), Vec::new());
    for features in features.chunks(gathered_at_once(prepared.rows(), GATHERED)) {
        for (column, factor) in prepared.fetch(features)?.iter() {
            sketch.push(column, factor, &mut scratch);
        }
    }
    Ok(sketch)
}

/// Fills `bounds` with those of `vector · factor`, which has unit length.
pub(crate) fn sweep_sketch<T: Scalar>(
    prepared: &Prepared<'_, T>,
    sketch: &[Sketch],
    (vector, factor): (&[T], f64),
    bounds: &mut Vec<f32>,
    context: &Context,
) {
    let probe = Sketch::probe(vector, factor);
    bounds.resize(prepared.cols(), 0.0);
    context.chunks(bounds, BLOCK, prepared.rows() * prepared.cols() / 2, &|index, out| {
        sketch[index].bound(&probe, prepared.is_nonnegative(), out)
    });
}

/// For each feature, a number that its correlation with a real unit vector does not exceed: in size,
/// or in value under non-negativity. `None` unless a sketch pays over many such calls.
pub fn correlation_bounds<T: Scalar>(
    prepared: &Prepared<'_, T>,
    unit: &[T],
    context: &Context,
) -> Result<Option<Vec<f32>>> {
    let Some(sketch) = sketch(prepared, prepared.max_rank(), context)? else { return Ok(None) };
    let mut bounds = Vec::new();
    sweep_sketch(prepared, sketch, (unit, 1.0), &mut bounds, context);
    Ok(Some(bounds))
}

/// The real part of the shared Gram matrix, for screening at half the traffic.
pub(crate) fn single_gram<'p, T: Scalar>(
    prepared: &Prepared<'p, T>,
    gram: &Mat<T>,
) -> &'p Mat<f32> {
    prepared.screens::<Screens>().0.single_gram.get_or_init(|| {
        // Columns an odd number of lines apart do not compete for the same sets of the cache.
        let mut narrow = Mat::zeros((gram.rows().div_ceil(LINE) | 1) * LINE, gram.cols());
        for col in 0..gram.cols() {
            let entries = narrow.col_mut(col).iter_mut().zip(gram.col(col));
            entries.for_each(|(to, from)| *to = from.re() as f32);
        }
        narrow
    })
}
