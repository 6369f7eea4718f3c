//! The families of a planted problem's design.

use std::any::Any;
use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::fmt;
use std::sync::Arc;

use lire_core::{Design, Result, bail};

use super::custom::Custom;
use super::draws::Draws;

type DrawMatrix = dyn Fn(&mut Draws, usize, usize) -> Vec<f64> + Send + Sync;

/// A family of designs. It displays as its name.
#[derive(Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct Matrices(Family);

#[derive(Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Family {
    Gaussian,
    Correlated(f64),
    Bernoulli,
    PartialDct,
    RowsOf {
        name: String,
        columns: Columns,
    },
    #[cfg_attr(feature = "serde", serde(skip_deserializing))]
    Custom(Custom<DrawMatrix>),
}

/// A caller's matrix, which every cell of a grid shares.
#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
struct Columns(Arc<[Vec<f64>]>);

impl PartialEq for Columns {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl Matrices {
    /// Independent N(0, 1/n) entries.
    pub fn gaussian() -> Self {
        Self(Family::Gaussian)
    }

    /// N(0, 1/n) entries, where columns i and j correlate at `correlation` to the power |i − j|.
    /// Drawing fails unless it lies strictly between −1 and 1.
    pub fn correlated(correlation: f64) -> Self {
        Self(Family::Correlated(correlation))
    }

    /// Independent entries of ±1/√n.
    pub fn bernoulli() -> Self {
        Self(Family::Bernoulli)
    }

    /// n different rows, chosen at random, of the orthonormal d × d discrete cosine transform
    /// (type II). They are multiplied by √(d/n), so that the columns have about unit length, as in
    /// the families above. Drawing fails if n is more than d.
    pub fn partial_dct() -> Self {
        Self(Family::PartialDct)
    }

    /// n different rows, chosen at random, of a copy of your own matrix. They keep their order and
    /// their scale. Drawing fails unless the matrix has d columns and at least n rows.
    ///
    /// ```
    /// use lire_experiments::{Design, Ensemble, Matrices};
    ///
    /// let survey = Design::from_fn(500, 30, |row, col| ((row * col) as f64).cos())?;
    /// let ensemble = Ensemble::new(20, 30, 3).matrices(Matrices::rows_of("survey", &survey)?);
    /// assert_eq!(ensemble.draw(0, 0)?.design().rows(), 20);
    /// # Ok::<(), lire_experiments::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the design is an operator that fails.
    pub fn rows_of(name: impl Into<String>, matrix: &Design<'_>) -> Result<Self> {
        let columns = (0..matrix.cols()).map(|col| matrix.columns(&[col]));
        let columns = Columns(columns.collect::<Result<_>>()?);
        Ok(Self(Family::RowsOf { name: name.into(), columns }))
    }

    /// Your own: `draw(draws, rows, cols)` gives the entries, column after column. Stored counts
    /// know the family by `name` alone, so a sweep refuses two that share a name and draw
    /// differently.
    pub fn custom(
        name: impl Into<String>,
        draw: impl Fn(&mut Draws, usize, usize) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self {
        let code = draw.type_id();
        Self(Family::Custom(Custom { name: name.into(), code, draw: Arc::new(draw) }))
    }

    /// Whether the family has a matrix of this shape.
    pub(super) fn check(&self, rows: usize, cols: usize) -> Result<()> {
        match &self.0 {
            Family::Correlated(correlation) if correlation.is_nan() || correlation.abs() >= 1.0 => {
                bail!(InvalidArgument, "the correlation is {correlation}, not between -1 and 1")
            }
            Family::PartialDct if rows > cols => {
                bail!(Shape, "a cosine transform of {cols} columns has no {rows} different rows")
            }
            Family::RowsOf { columns: Columns(columns), .. } => {
                let (height, width) = (columns.first().map_or(0, Vec::len), columns.len());
                if columns.iter().any(|column| column.len() != height) {
                    bail!(Shape, "the columns of the matrix {self:?} differ in length");
                }
                if rows > height || cols != width {
                    bail!(
                        Shape,
                        "the matrix {self:?} is {height} × {width}, so {rows} × {cols} cannot be \
                         some of its rows"
                    );
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// The entries, column after column, for a shape that has passed [`check`](Self::check).
    pub(super) fn draw(&self, draws: &mut Draws, rows: usize, cols: usize) -> Vec<f64> {
        match &self.0 {
            Family::Gaussian => autoregressive(draws, rows, cols, 0.0),
            Family::Correlated(correlation) => autoregressive(draws, rows, cols, *correlation),
            Family::Bernoulli => {
                let size = (rows as f64).sqrt().recip();
                (0..rows * cols).map(|_| if draws.coin() { size } else { -size }).collect()
            }
            Family::PartialDct => cosines(&draws.subset(cols, rows), cols),
            Family::RowsOf { columns: Columns(columns), .. } => {
                let chosen = draws.subset(columns[0].len(), rows);
                columns.iter().flat_map(|column| chosen.iter().map(|&row| column[row])).collect()
            }
            Family::Custom(custom) => (custom.draw)(draws, rows, cols),
        }
    }

    /// Whether the two are equal, or differ only in what one closure has captured.
    pub(super) fn shares_code(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Family::Custom(one), Family::Custom(other)) => one.code == other.code,
            (one, other) => one == other,
        }
    }
}

fn autoregressive(draws: &mut Draws, rows: usize, cols: usize, correlation: f64) -> Vec<f64> {
    let (size, fresh) = ((rows as f64).sqrt().recip(), (1.0 - correlation.powi(2)).sqrt());
    let mut values: Vec<f64> = (0..rows * cols).map(|_| size * draws.normal()).collect();
    for at in rows..values.len() {
        values[at] = correlation * values[at - rows] + fresh * values[at];
    }
    values
}

/// Frequency k has √(2/n) · cos(2π · k · (2t + 1) / 4d) at instant t, and 1/√n if k is zero.
fn cosines(frequencies: &[usize], cols: usize) -> Vec<f64> {
    let (period, size) = (4 * cols, (2.0 / frequencies.len() as f64).sqrt());
    let table: Vec<f64> = (0..period).map(|at| (TAU * at as f64 / period as f64).cos()).collect();
    let entry = |k: usize, t: usize| {
        size * if k == 0 { FRAC_1_SQRT_2 } else { table[k * (2 * t + 1) % period] }
    };
    (0..cols).flat_map(|t| frequencies.iter().map(move |&k| entry(k, t))).collect()
}

impl fmt::Display for Matrices {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Family::Gaussian => f.pad("gaussian"),
            Family::Correlated(correlation) => f.pad(&format!("correlated {correlation}")),
            Family::Bernoulli => f.pad("bernoulli"),
            Family::PartialDct => f.pad("partial DCT"),
            Family::RowsOf { name, .. } | Family::Custom(Custom { name, .. }) => f.pad(name),
        }
    }
}

impl fmt::Debug for Matrices {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.to_string(), f)
    }
}
