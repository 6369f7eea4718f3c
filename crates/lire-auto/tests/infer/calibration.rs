//! On problems drawn from the prior, a probability is a frequency.

use lire_auto::{Context, Design, Infer, Problem, SpikeSlab};
use lire_linalg::norm;
use rand::RngExt;

use crate::Draws;

#[test]
fn probabilities_selections_and_sets_keep_their_promises() {
    let (rows, cols, mut context) = (52, 30, Context::new().threads(1));
    let settings = Infer::new().effort(0).prior(SpikeSlab::new().background(0.0));
    // For each third of the range of probabilities: their sum, its variance, and the features in use.
    let mut bins = [[0.0; 3]; 3];
    let ([mut selected, mut falsely], [mut sets, mut missed]) = ([0.0; 2], [0.0; 2]);
    for seed in 0..150 {
        let mut draws = Draws::new(seed);
        let values = draws.columns::<f64>(rows, cols, 0.7);
        let design = Design::from_col_major(&values, rows, cols).unwrap();
        // At this shape the share is Beta(½, 1). The slab's root is half-Cauchy, and at least 2.
        let share = draws.0.random::<f64>().powi(2);
        let centre = (0.1 * rows as f64).sqrt();
        let angles = (2.0 / centre).atan()..std::f64::consts::FRAC_PI_2;
        let root = centre * draws.0.random_range(angles).tan();
        let used: Vec<usize> = (0..cols).filter(|_| draws.0.random_bool(share)).collect();
        let unit = |feature: usize| root / norm(&values[feature * rows..][..rows]);
        let terms: Vec<_> = used.iter().map(|&at| (at, unit(at) * draws.normal::<f64>())).collect();
        let y = draws.measure(&design, &terms, 1.0);
        let problem = Problem::new(&design, &y).unwrap();
        let found = settings.infer_with(&problem, &mut context).unwrap();

        for (feature, &chance) in found.probabilities().iter().enumerate() {
            let terms = [chance, chance * (1.0 - chance), f64::from(used.contains(&feature))];
            let bin = &mut bins[((3.0 * chance) as usize).min(2)];
            bin.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        for feature in found.select(0.1).unwrap().iter() {
            selected += 1.0;
            falsely += f64::from(!used.contains(feature));
        }
        for set in found.credible_sets(0.95).unwrap() {
            sets += 1.0;
            missed += f64::from(!set.features().iter().any(|feature| used.contains(feature)));
        }
    }
    for [expected, variance, found] in bins {
        // The features of one problem share its errors, so allow more than independent ones need.
        assert!((found - expected).abs() < 3.0 * variance.sqrt() + 0.1 * expected, "{bins:?}");
    }
    assert!(selected > 200.0 && falsely < 0.12 * selected, "{falsely} of {selected}");
    assert!(sets > 150.0 && missed < 0.05 * sets, "{missed} of {sets}");
}
