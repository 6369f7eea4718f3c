//! Measurements that owe nothing to the design.

use lire::Support;
use lire_core::internal::Random;

use super::data::Data;

/// How the entries of a column, or of the measurements, are drawn.
#[derive(Clone, Copy, Debug)]
pub enum Entries {
    Gaussian,
    /// 1 with a chance of 5%, or of two in the rows if that is more, and otherwise 0.
    Rare,
    /// The same with a chance of three in the rows, however many they are.
    VeryRare,
}

impl Entries {
    fn draw(self, rows: usize, random: &mut Random) -> Vec<f64> {
        let mut entry = || match self {
            Self::Gaussian => random.normal(),
            Self::Rare => f64::from(random.uniform() < (2.0 / rows as f64).max(0.05)),
            Self::VeryRare => f64::from(random.uniform() < 3.0 / rows as f64),
        };
        (0..rows).map(|_| entry()).collect()
    }
}

/// Draws again while the measurements are constant or equal a column, for then they are no noise.
pub fn pure_noise(rows: usize, cols: usize, (design, y): (Entries, Entries), seed: u64) -> Data {
    let random = &mut Random::new(seed, 11);
    loop {
        let columns: Vec<_> = (0..cols).map(|_| design.draw(rows, random)).collect();
        let y = y.draw(rows, random);
        let complement: Vec<f64> = y.iter().map(|value| 1.0 - value).collect();
        if y.iter().any(|&value| value != y[0])
            && !columns.contains(&y)
            && !columns.contains(&complement)
        {
            return Data { columns, y, planted: Support::default() };
        }
    }
}
