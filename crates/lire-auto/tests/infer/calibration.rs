//! On problems drawn from a spike and slab, a probability is a frequency.

use lire_auto::{Context, Design, Infer, Problem};
use rand::RngExt;

use crate::Draws;

#[test]
fn probabilities_selections_and_sets_keep_their_promises() {
    let (rows, cols, mut context) = (50, 30, Context::new().threads(1));
    // For each third of the range of probabilities: their sum, its variance, and the features in use.
    let mut bins = [[0.0; 3]; 3];
    let ([mut selected, mut falsely], [mut sets, mut missed]) = ([0.0; 2], [0.0; 2]);
    for seed in 0..150 {
        let mut draws = Draws::new(seed);
        let values = draws.columns::<f64>(rows, cols, 0.7);
        let design = Design::from_col_major(&values, rows, cols).unwrap();
        let share = draws.0.random_range(0.0..0.3);
        let used: Vec<usize> = (0..cols).filter(|_| draws.0.random_bool(share)).collect();
        let terms: Vec<_> = used.iter().map(|&feature| (feature, draws.normal())).collect();
        let y = draws.measure(&design, &terms, 1.0);
        let problem = Problem::new(&design, &y).unwrap();
        let found = Infer::new().effort(0).infer_with(&problem, &mut context).unwrap();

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
        // The sampler is not told the share or the slab, so allow for more than chance alone.
        assert!((found - expected).abs() < 3.0 * variance.sqrt() + 0.1 * expected, "{bins:?}");
    }
    assert!(selected > 200.0 && falsely < 0.12 * selected, "{falsely} of {selected}");
    assert!(sets > 150.0 && missed < 0.05 * sets, "{missed} of {sets}");
}
