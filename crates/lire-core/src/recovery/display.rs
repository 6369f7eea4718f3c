//! An answer as text.

use std::fmt;

use super::Recovery;
use crate::Scalar;
use crate::target::ROUNDING_POWER;

/// A few lines that are stable enough for a snapshot: four digits of each number, and no rounding dust.
///
/// ```
/// use lire_core::{Design, Problem};
///
/// let design = Design::from_fn(8, 3, |row, col| ((3 * row + col).pow(2) as f64).sin())?;
/// let y = design.apply(&[0.0, 2.5, -1.0])?;
/// let found = Problem::new(&design, &y)?.refit(&[1, 2])?;
/// assert_eq!(found.to_string(), "support [1, 2]\ncoefficients [2.5, -1]\nexact fit, converged");
/// # Ok::<(), lire_core::Error>(())
/// ```
impl<T: Scalar> fmt::Display for Recovery<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let largest = self.coefficients.iter().map(|value| value.magnitude()).fold(0.0, f64::max);
        let list = |values: &[T], dust: f64| {
            values.iter().map(|&value| shown(value, dust)).collect::<Vec<_>>().join(", ")
        };
        writeln!(f, "support {}", self.support)?;
        // With joint signals, or complex ones, a chosen feature can have parts that are only dust.
        let dust = if self.signals() > 1 { largest * T::EPSILON.powf(ROUNDING_POWER) } else { 0.0 };
        writeln!(f, "coefficients [{}]", list(&self.coefficients, dust))?;
        if self.intercepts.iter().any(|value| value.magnitude() > self.rounding) {
            writeln!(f, "intercept {}", list(&self.intercepts, self.rounding))?;
        }
        match (self.exact, self.residual_norm <= self.rounding) {
            (true, _) => write!(f, "exact fit, {}", self.status()),
            (false, true) => write!(f, "rss 0, {}", self.status()),
            (false, false) => write!(f, "rss {}, {}", shown(self.rss(), 0.0), self.status()),
        }
    }
}

/// Four significant digits, with any part that is below `dust`, or those digits, as zero.
fn shown<T: Scalar>(value: T, dust: f64) -> String {
    let part = |part: f64| {
        let rounded: f64 = format!("{part:.3e}").parse().unwrap_or(part);
        match part.abs() {
            size if size <= dust.max(1e-4 * value.magnitude()) => "0".to_owned(),
            1e-4..1e7 => rounded.to_string(),
            _ => format!("{rounded:e}"),
        }
    };
    match T::IS_COMPLEX {
        true => format!("{}+{}i", part(value.re()), part(value.im())).replace("+-", "-"),
        false => part(value.re()),
    }
}
