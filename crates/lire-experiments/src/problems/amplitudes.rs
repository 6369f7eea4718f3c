//! The distributions of a planted signal's non-zeros.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use super::custom::Custom;
use super::draws::Draws;

/// The distribution of the non-zero coefficients. It displays as its name.
#[derive(Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct Amplitudes(Family);

#[derive(Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Family {
    Gaussian,
    Signs,
    #[cfg_attr(feature = "serde", serde(skip_deserializing))]
    Custom(Custom<dyn Fn(&mut Draws) -> f64 + Send + Sync>),
}

impl Amplitudes {
    /// N(0, 1).
    pub fn gaussian() -> Self {
        Self(Family::Gaussian)
    }

    /// ±1.
    pub fn signs() -> Self {
        Self(Family::Signs)
    }

    /// Your own: `draw` gives one coefficient. Stored counts know the distribution by `name` alone,
    /// so a sweep refuses two that share a name and draw differently.
    pub fn custom(
        name: impl Into<String>,
        draw: impl Fn(&mut Draws) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let code = draw.type_id();
        Self(Family::Custom(Custom { name: name.into(), code, draw: Arc::new(draw) }))
    }

    pub(super) fn draw(&self, draws: &mut Draws) -> f64 {
        match &self.0 {
            Family::Gaussian => draws.normal(),
            Family::Signs => draws.sign(),
            Family::Custom(custom) => (custom.draw)(draws),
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

impl fmt::Display for Amplitudes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match &self.0 {
            Family::Gaussian => "gaussian",
            Family::Signs => "signs",
            Family::Custom(custom) => &custom.name,
        })
    }
}

impl fmt::Debug for Amplitudes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.to_string(), f)
    }
}
