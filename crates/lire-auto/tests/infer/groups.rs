//! A group counts once, and its members share one fate.

use lire_auto::{Bayes, Design, Engine, Infer, Problem, Recover};

use crate::Draws;

const ROWS: usize = 120;
/// Two numbers, and three text columns. The first has a level that never occurs, and the last repeats
/// the second.
const LABELS: [usize; 18] = [0, 1, 2, 2, 2, 2, 3, 3, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4];

fn table() -> Design<'static> {
    let numbers = Draws::new(0).columns::<f64>(ROWS, 2, 0.0);
    let entry = |row: usize, col: usize| match col {
        0..2 => numbers[col * ROWS + row],
        2..6 => f64::from(row % 3 == col - 2),
        _ => f64::from(row / 20 == col % 6),
    };
    Design::from_fn(ROWS, LABELS.len(), entry).unwrap()
}

#[test]
fn twin_groups_share_a_set_and_a_group_is_selected_whole() {
    let design = table();
    let y = Draws::new(1).measure(&design, &[(3, 3.0), (6, 2.0), (9, -2.0)], 0.3);
    let problem = Problem::new(&design, &y).unwrap().intercept(true).groups(&LABELS);
    let found = Infer::new().infer(&problem).unwrap();
    let chances = found.probabilities();
    assert!(LABELS.iter().zip(chances).all(|(label, &chance)| {
        chance == chances[LABELS.iter().position(|other| other == label).unwrap()]
    }));
    assert!(chances[6] < 0.9 && (chances[6] - chances[12]).abs() < 0.06, "{chances:?}");
    let sets = found.credible_sets(0.95).unwrap();
    let sets: Vec<_> = sets.iter().map(|set| set.features().to_vec()).collect();
    assert_eq!(sets, [Vec::from_iter(2..6), Vec::from_iter(6..18)]);
    // Counted by columns, the first twin would bring the false share to 0.6 of its own.
    let doubt = 1.0 - chances[6].max(chances[12]);
    assert_eq!(found.select(0.49 * doubt).unwrap().as_slice(), [2, 3, 4, 5]);
    assert_eq!(found.select(0.51 * doubt).unwrap().len(), 10);

    let one = problem.clone().sparsity(1);
    assert_eq!(Bayes::new().recover(&one).unwrap().support().as_slice(), [2, 3, 4, 5]);
    assert!(Infer::new().infer(&one).unwrap().probabilities()[6] < 0.01);
    assert!(Infer::new().engine(Engine::MessagePassing).infer(&problem).is_err());
}

#[test]
fn noiseless_groups_are_certain() {
    let design = table();
    let y = Draws::new(1).measure(&design, &[(1, 1.0), (3, 3.0)], 0.0);
    let problem = Problem::new(&design, &y).unwrap().intercept(true).groups(&LABELS);
    let found = Infer::new().infer(&problem).unwrap();
    assert_eq!(found.probabilities(), LABELS.map(|label| f64::from(label == 1 || label == 2)));
    crate::assert_close(&found.predict(&design).unwrap(), &y, 1e-9);
}
