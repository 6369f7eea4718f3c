//! The form in which serde stores an answer: flat, and checked when it is read.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Commitments, Recovery, Remarks, Status};
use crate::reports::Reports;
use crate::{Error, Result, Scalar, Support, bail};

#[derive(Serialize, Deserialize)]
pub(super) struct Stored<T> {
    support: Vec<usize>,
    coefficients: Vec<T>,
    intercepts: Vec<T>,
    features: usize,
    residual_norm: f64,
    rounding: f64,
    exact: bool,
    copies: BTreeMap<usize, Support>,
    status: Status,
    iterations: usize,
    notes: Vec<String>,
    reports: Reports,
    commitments: Commitments,
}

impl<T: Scalar> From<Recovery<T>> for Stored<T> {
    fn from(found: Recovery<T>) -> Self {
        let Recovery {
            coefficients,
            intercepts,
            features,
            residual_norm,
            rounding,
            exact,
            copies,
            ..
        } = found;
        let Remarks { status, iterations, notes, reports, commitments } = found.remarks;
        let support = found.support.into();
        Self {
            support,
            coefficients,
            intercepts,
            features,
            residual_norm,
            rounding,
            exact,
            copies,
            status,
            iterations,
            notes,
            reports,
            commitments,
        }
    }
}

impl<T: Scalar> TryFrom<Stored<T>> for Recovery<T> {
    type Error = Error;

    fn try_from(stored: Stored<T>) -> Result<Self> {
        let Stored { support, coefficients, intercepts, features, .. } = stored;
        let (size, values, signals) = (support.len(), coefficients.len(), intercepts.len());
        if signals == 0 || size * signals != values {
            bail!(
                Format,
                "the answer has {values} coefficients for {size} features and {signals} signals"
            );
        }
        if !support.is_sorted_by(|a, b| a < b) || support.last() >= Some(&features) {
            bail!(
                Format,
                "the answer's support must ascend, and stay below its {features} features"
            );
        }
        let Stored {
            residual_norm,
            rounding,
            exact,
            copies,
            status,
            iterations,
            notes,
            reports,
            commitments,
            ..
        } = stored;
        let (support, remarks) =
            (support.into(), Remarks { status, iterations, notes, reports, commitments });
        Ok(Self {
            support,
            coefficients,
            intercepts,
            features,
            residual_norm,
            rounding,
            exact,
            copies,
            remarks,
        })
    }
}
