//! The distributions that a planted problem is drawn from.

use std::fmt;
use std::sync::Arc;

use lire_core::internal::Random;
use lire_core::{Result, bail};

/// The random numbers of one trial. They depend on the ChaCha cipher alone.
#[derive(Debug)]
pub struct Draws(pub(crate) Random);

impl Draws {
    /// Standard normal.
    pub fn normal(&mut self) -> f64 {
        self.0.normal()
    }

    /// Uniform on `[0, 1)`.
    pub fn uniform(&mut self) -> f64 {
        self.0.uniform()
    }

    /// −1 or 1, evenly.
    pub fn sign(&mut self) -> f64 {
        if self.0.below(2) == 0 { -1.0 } else { 1.0 }
    }
}

type DrawMatrix = dyn Fn(&mut Draws, usize, usize) -> Result<Vec<f64>> + Send + Sync;

/// A family of designs. It displays as its name.
#[derive(Clone)]
pub struct Matrices {
    name: String,
    pub(crate) draw: Arc<DrawMatrix>,
}

impl Matrices {
    /// Independent N(0, 1/n) entries.
    pub fn gaussian() -> Self {
        Self { name: "gaussian".into(), ..Self::correlated(0.0) }
    }

    /// N(0, 1/n) entries, where columns i and j correlate at `correlation` to the power |i − j|.
    /// Drawing fails unless it lies strictly between −1 and 1.
    pub fn correlated(correlation: f64) -> Self {
        let draw = move |draws: &mut Draws, rows: usize, cols: usize| {
            if correlation.is_nan() || correlation.abs() >= 1.0 {
                bail!(InvalidArgument, "the correlation is {correlation}, not between -1 and 1");
            }
            let (size, fresh) = ((rows as f64).sqrt().recip(), (1.0 - correlation.powi(2)).sqrt());
            let mut values: Vec<f64> = (0..rows * cols).map(|_| size * draws.normal()).collect();
            for at in rows..values.len() {
                values[at] = correlation * values[at - rows] + fresh * values[at];
            }
            Ok(values)
        };
        Self { name: format!("correlated {correlation}"), draw: Arc::new(draw) }
    }

    /// Your own: `draw(draws, rows, cols)` gives the entries, column after column. Stored counts
    /// know the family by `name` alone.
    pub fn custom(
        name: impl Into<String>,
        draw: impl Fn(&mut Draws, usize, usize) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self {
        let draw = move |draws: &mut Draws, rows, cols| Ok(draw(draws, rows, cols));
        Self { name: name.into(), draw: Arc::new(draw) }
    }
}

/// The distribution of the non-zero coefficients. It displays as its name.
#[derive(Clone)]
pub struct Amplitudes {
    name: String,
    pub(crate) draw: Arc<dyn Fn(&mut Draws) -> f64 + Send + Sync>,
}

impl Amplitudes {
    /// N(0, 1).
    pub fn gaussian() -> Self {
        Self::custom("gaussian", Draws::normal)
    }

    /// ±1.
    pub fn signs() -> Self {
        Self::custom("signs", Draws::sign)
    }

    /// Your own: `draw` gives one coefficient. Stored counts know the distribution by `name` alone.
    pub fn custom(
        name: impl Into<String>,
        draw: impl Fn(&mut Draws) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self { name: name.into(), draw: Arc::new(draw) }
    }
}

macro_rules! shown_by_name {
    ($($format:ident for $family:ty),*) => {$(
        impl fmt::$format for $family {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::$format::fmt(&self.name, f)
            }
        }
    )*};
}

shown_by_name!(Display for Matrices, Debug for Matrices, Display for Amplitudes, Debug for Amplitudes);
