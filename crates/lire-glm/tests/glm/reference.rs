//! The posterior beside two slow, plain samplers, at a fixed prior.

use std::f64::consts::SQRT_2;

use lire_core::internal::Random;
use lire_glm::{Design, Family, Glm, Infer, Posterior, Problem, SpikeSlab};
use lire_linalg::{axpy, dot};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::planted::Planted;

const SHARE: f64 = 0.3;
const SLAB: f64 = 20.0;

fn infer(problem: &Problem<'_>, background: f64) -> Posterior {
    let infer = Infer::new().prior(SpikeSlab::new().share(SHARE).slab(SLAB).background(background));
    let is_counts = problem.response_family() == Family::Poisson;
    Glm::new(if is_counts { infer.noise(1.0) } else { infer }).infer(problem).unwrap()
}

/// Draws of each feature's use, and of the coefficients.
#[derive(Default)]
struct Draws {
    used: Vec<Vec<f64>>,
    coefficients: Vec<Vec<f64>>,
}

fn mean_and_std(draws: &[Vec<f64>], at: usize) -> (f64, f64) {
    let mean_of =
        |power| draws.iter().map(|one| one[at].powi(power)).sum::<f64>() / draws.len() as f64;
    (mean_of(1), (mean_of(2) - mean_of(1).powi(2)).sqrt())
}

impl Draws {
    /// The coefficients are those of the mean, and then perhaps the intercept.
    #[track_caller]
    fn assert_agrees(&self, found: &Posterior, tolerance: f64) {
        let chances =
            Vec::from_iter((0..self.used[0].len()).map(|at| mean_and_std(&self.used, at).0));
        assert!(chances.iter().any(|chance| (0.2..0.8).contains(chance)), "too easy: {chances:?}");
        let errors =
            chances.iter().zip(found.probabilities()).map(|(one, other)| (one - other).abs());
        assert!(
            errors.fold(0.0, f64::max) < tolerance,
            "{:?} is not {chances:?}",
            found.probabilities()
        );
        let means = found.mean().iter().chain(found.intercepts());
        for (at, found_mean) in means.enumerate().take(self.coefficients[0].len()) {
            let (mean, std) = mean_and_std(&self.coefficients, at);
            assert!(
                (found_mean - mean).abs() < 4.0 * tolerance * std,
                "{at}: {found_mean}, not {mean}"
            );
            let ratio = found.std().get(at).map_or(1.0, |found| found / std);
            assert!((ratio - 1.0).abs() < 4.0 * tolerance, "{at}: a ratio of {ratio}");
        }
    }
}

/// Metropolis steps for one number at a time: each term's use, its members' effects whether it is in
/// use or not, their backgrounds, and the intercept. The prior measures columns by `curvatures`.
fn metropolis(problem: &Problem<'_>, curvatures: &[f64], background: f64) -> Draws {
    const SWEEPS: usize = 12_000;
    let (y, cols) = (problem.measurements(), problem.design().cols());
    let labels = problem.group_labels().map_or_else(|| (0..cols).collect(), <[_]>::to_vec);
    let mut columns =
        Vec::from_iter((0..cols).map(|col| problem.design().columns(&[col]).unwrap()));
    let total: f64 = curvatures.iter().sum();
    let centres = Vec::from_iter(columns.iter().map(|column| dot(column, curvatures) / total));
    for (column, &centre) in columns.iter_mut().zip(&centres) {
        axpy(column, -centre, &vec![1.0; y.len()]);
    }
    let square = |col: usize| dot(&Vec::from_iter(columns[col].iter().map(|x| x * x)), curvatures);
    let fellows =
        |col: usize| (0..cols).filter(|&other| labels[other] == labels[col]).map(square).sum();
    let units = Vec::from_iter((0..cols).map(|col| f64::sqrt(fellows(col)).recip()));

    // Standard normal effects and backgrounds, the intercept, and whether each label is in use.
    let coefficients = |state: &[f64]| {
        let effect = |col: usize| state[2 * cols + 1 + labels[col]] * SLAB.sqrt() * state[col];
        Vec::from_iter(
            (0..cols).map(|col| units[col] * (effect(col) + background.sqrt() * state[cols + col])),
        )
    };
    let log_density = |state: &[f64]| {
        let mut linear = problem.row_offsets().map_or_else(|| vec![0.0; y.len()], <[_]>::to_vec);
        coefficients(state)
            .iter()
            .zip(&columns)
            .for_each(|(&by, column)| axpy(&mut linear, by, column));
        let term = |(row, linear): (usize, &f64)| {
            let linear = linear + state[2 * cols];
            let weight = problem.row_weights().map_or(1.0, |weights| weights[row]);
            weight
                * match problem.response_family() {
                    Family::Poisson => y[row] * linear - linear.exp(),
                    _ => libm::erfc((1.0 - 2.0 * y[row]) * linear / SQRT_2).ln(),
                }
        };
        let (normals, used) = (&state[..2 * cols], state[2 * cols + 1..].iter().sum::<f64>());
        linear.iter().enumerate().map(term).sum::<f64>() - 0.5 * dot(normals, normals)
            + used * (SHARE / (1.0 - SHARE)).ln()
    };
    let (mut state, mut draws) = (vec![0.0; 2 * cols + 2 + labels[cols - 1]], Draws::default());
    let (mut density, mut random) = (log_density(&state), ChaCha8Rng::seed_from_u64(1));
    for _ in 0..SWEEPS {
        for at in (0..state.len()).filter(|at| background > 0.0 || !(cols..2 * cols).contains(at)) {
            let (before, reach) = (state[at], if at == 2 * cols { 0.5 } else { 3.0 });
            let step = reach * random.random::<f64>() * random.random_range(-1.0..1.0);
            state[at] = if at > 2 * cols { 1.0 - before } else { before + step };
            match log_density(&state) {
                trial if random.random::<f64>().ln() < trial - density => density = trial,
                _ => state[at] = before,
            }
        }
        let mut drawn = coefficients(&state);
        drawn.push(state[2 * cols] - dot(&drawn, &centres));
        draws.coefficients.push(drawn);
        draws.used.push(labels.iter().map(|label| state[2 * cols + 1 + label]).collect());
    }
    draws
}

const ROWS: usize = 40;
const LABELS: [usize; 8] = [0, 1, 2, 3, 4, 4, 4, 4];

/// Four numbers, and the dummies of a text column whose last level is rare.
fn table(family: Family) -> Planted {
    let Planted { design, responses, .. } =
        Planted::new(family, (ROWS, 5), 0.6, &[(1, 1.2), (4, 0.9)], 2);
    let values = design.columns(&[0, 1, 2, 3, 4]).unwrap();
    let level =
        |row: usize| [-0.5, 0.4, 1.6].iter().filter(|&&cut| values[4 * ROWS + row] > cut).count();
    let entry = |row: usize, col: usize| match col {
        0..4 => 1.0 + values[col * ROWS + row] * (1 + col) as f64,
        _ => f64::from(level(row) == col - 4),
    };
    Planted { family, design: Design::from_fn(ROWS, 8, entry).unwrap(), responses }
}

#[test]
fn two_classes_with_a_group() {
    let planted = table(Family::Binomial);
    let problem = planted.problem().groups(&LABELS);
    for background in [0.0, 1.5] {
        metropolis(&problem, &[1.0; ROWS], background)
            .assert_agrees(&infer(&problem, background), 0.05);
    }
}

#[test]
fn two_classes_with_an_offset_and_weights() {
    let planted = table(Family::Binomial);
    let weights = Vec::from_iter((0..ROWS).map(|row| [1.0, 0.3, 2.5, 0.0, 1.0][row % 5]));
    let offset = Vec::from_iter((0..ROWS).map(|row| (row as f64).sin()));
    let problem = planted.problem().groups(&LABELS).offset(&offset);
    let problem = problem.weights(&weights).frequency_weights(true);
    metropolis(&problem, &weights, 0.5).assert_agrees(&infer(&problem, 0.5), 0.05);
}

#[test]
fn counts_with_a_group_and_an_offset() {
    let planted = table(Family::Poisson);
    let offset = Vec::from_iter((0..ROWS).map(|row| 2.0 + 0.2 * (row as f64).sin()));
    let problem = planted.problem().groups(&LABELS).offset(&offset);
    let found = infer(&problem, 0.0);
    let fitted = found.predictions(&planted.design, Some(&offset), 0.9).unwrap();
    let curvatures = Vec::from_iter(fitted.iter().map(|one| one.expected));
    metropolis(&problem, &curvatures, 0.0).assert_agrees(&found, 0.07);
}

/// Draws from the prior, of which those are kept that give the very classes.
#[test]
fn three_classes() {
    const CLASSES: [usize; 6] = [0, 0, 1, 2, 2, 1];
    let columns = [[1.5, 1.0, 0.1, -1.0, -1.2, 0.3], [0.2, -0.6, 1.0, -0.4, 0.3, 0.5]];
    let units = columns.map(|column| (SLAB / dot(&column, &column)).sqrt());
    let (mut normal, mut random) = (Random::new(0, 0), ChaCha8Rng::seed_from_u64(0));
    let mut draws = Draws::default();
    while draws.used.len() < 3000 {
        let used = [(); 2].map(|()| f64::from(random.random_bool(SHARE)));
        let effects = [0, 1].map(|col| [(); 3].map(|()| used[col] * units[col] * normal.normal()));
        let is_given = |row: usize| {
            let value = |class: usize| {
                effects[0][class] * columns[0][row] + effects[1][class] * columns[1][row]
            };
            let values = [0, 1, 2].map(|class| value(class) + normal.normal());
            values.iter().all(|&value| value <= values[CLASSES[row]])
        };
        if (0..6).all(is_given) {
            let centred = effects.map(|all| all.map(|one| one - all.iter().sum::<f64>() / 3.0));
            draws.used.push(used.to_vec());
            draws.coefficients.push(centred.concat());
        }
    }
    let design = Design::from_col_major(columns.as_flattened(), 6, 2).unwrap();
    let classes = CLASSES.map(|class| class as f64);
    let problem = Problem::new(&design, &classes).unwrap().family(Family::Multinomial);
    draws.assert_agrees(&infer(&problem, 0.0), 0.06);
    // These weights are as good as 1, but take the way of all others.
    let weighted = problem.weights(&[1.0001; 6]).frequency_weights(true);
    draws.assert_agrees(&infer(&weighted, 0.0), 0.05);
}
