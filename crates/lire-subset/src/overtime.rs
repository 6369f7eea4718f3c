//! What a method answers when the time limit has passed before it had any answer of its own.

use lire_core::internal::{Fit, Prepared};
use lire_core::{Context, Recovery, Result, Scalar, Status};

use crate::Pursuit;

const NOTE: &str = "the time limit passed before the method had an answer, so this one is OMP's";

/// OMP's answer, as far as it gets in [overtime](Context::overtime). Without a sparsity it stops at the
/// first feature that the extended BIC takes for noise.
pub fn answer_in_overtime<T: Scalar>(
    prepared: &Prepared<'_, T>,
    context: &mut Context,
) -> Result<Recovery<T>> {
    let (overtime, most) = (context.overtime(), prepared.sparsity().unwrap_or(usize::MAX));
    let (mut fit, mut pursuit) = (Fit::empty(prepared), Pursuit::new(prepared, most));
    let (rows, width) = (prepared.free_rows() as f64, prepared.width() as f64);
    let penalty = width * rows.ln() + 2.0 * (prepared.usable_count() as f64).ln();
    if prepared.sparsity().is_some() {
        pursuit.grow(&mut fit, most, 0.0, &overtime)?;
    }
    while prepared.sparsity().is_none() {
        let (support, before) = (fit.support(), fit.residual_norm());
        if pursuit.grow(&mut fit, support.len() + 1, 0.0, &overtime)?.steps == 0 {
            break;
        }
        let gain = 2.0 * width * (rows - fit.rank() as f64) * (before / fit.residual_norm()).ln();
        if gain < penalty {
            fit = fit.changed_to(prepared, &support)?;
            break;
        }
    }
    let note = (fit.size() > 0).then_some(NOTE);
    let found = fit.finish(prepared, context)?.with_status(Status::TimeLimit);
    Ok(note.into_iter().fold(found, Recovery::with_note))
}
