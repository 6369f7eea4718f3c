//! A Gibbs step for each row's latent values, with every coefficient integrated out (Holmes and Held,
//! 2006).
//!
//! The values then have the precision `I − C Cᵀ`, where `C Cᵀ` is the hat matrix of the ridge fit. A
//! scan keeps `Cᵀ` times the values up to date, so it costs the size of `C`, and never n × n.

use lire_core::{Context, Result};
use lire_linalg::{Mat, axpy, dot, norm_squared, vectorized};
use rand_chacha::ChaCha8Rng;

use super::rows::Row;

/// A leverage below 1 by less than this is rounding.
const MOST_LEVERAGE: f64 = 1.0 - 1e-9;

/// Some of the columns of `C`: directions, each of which is fitted to a share.
pub(super) struct Part<'p> {
    /// A column for each row.
    directions: &'p Mat<f64>,
    root_shares: Vec<f64>,
}

impl<'p> Part<'p> {
    pub(super) fn new(directions: &'p Mat<f64>, shares: impl Iterator<Item = f64>) -> Self {
        Self { directions, root_shares: shares.take(directions.rows()).map(f64::sqrt).collect() }
    }
}

/// Writes one row of `C`.
fn fill(mut out: &mut [f64], parts: &[Part<'_>], row: usize) {
    vectorized(
        #[inline(always)]
        move || {
            for Part { directions, root_shares } in parts {
                let (own, rest) = out.split_at_mut(root_shares.len());
                let entries = own.iter_mut().zip(directions.col(row)).zip(root_shares);
                entries.for_each(|((out, entry), root)| *out = entry * root);
                out = rest;
            }
        },
    );
}

/// Passes so many times over the `values`, which are in units of the noise.
pub(super) fn scan(
    rows: &[Row],
    parts: &[Part<'_>],
    values: &mut Mat<f64>,
    scans: usize,
    random: &mut ChaCha8Rng,
    context: &Context,
) -> Result<()> {
    let (width, signals) = (parts.iter().map(|part| part.root_shares.len()).sum(), values.cols());
    let (mut entries, mut sums) = (vec![0.0; width], Mat::zeros(width, signals));
    let mut leverages = Vec::with_capacity(rows.len());
    for at in 0..rows.len() {
        fill(&mut entries, parts, at);
        leverages.push(norm_squared(&entries).min(MOST_LEVERAGE));
        (0..signals).for_each(|signal| axpy(sums.col_mut(signal), values[(at, signal)], &entries));
    }
    let (mut own, mut fitted) = (vec![0.0; signals], vec![0.0; signals]);
    for pass in 0..scans {
        if context.out_of_time()? {
            break;
        }
        for (at, row) in rows.iter().enumerate().filter(|(_, row)| row.weight > 0.0) {
            fill(&mut entries, parts, at);
            for signal in 0..signals {
                (own[signal], fitted[signal]) =
                    (values[(at, signal)], dot(&entries, sums.col(signal)));
            }
            // Overrelaxation keeps a value's distance from its mean, which the first pass renews.
            row.redraw(&mut own, &mut fitted, leverages[at], pass > 0, random);
            for (signal, &value) in own.iter().enumerate() {
                axpy(sums.col_mut(signal), value - values[(at, signal)], &entries);
                values[(at, signal)] = value;
            }
        }
    }
    Ok(())
}
