//! The fast methods make the textbook's decisions.

use lire::{
    Complex32, Complex64, Context, Correct, Correction, Lire, Omp, Problem, Recover, Scalar, Swap,
};
use lire_core::internal::Random;

use crate::common::data::{Data, normal};
use crate::common::real;
use crate::common::textbook::Textbook;

struct Case<T> {
    data: Data<T>,
    start: Vec<usize>,
    size: usize,
    list_size: Option<usize>,
    passes: usize,
    intercept: bool,
}

/// Seeds run through every combination of shape, correlation, start and list size.
fn case<T: Scalar>(seed: u64, signals: usize) -> Case<T> {
    let random = &mut Random::new(seed, 0);
    let shapes = [
        (30, 70, 9),
        (40, 140, 12),
        (20, 50, 1),
        (24, 60, 17),
        (36, 530, 7),
        (25, 20, 6),
        (16, 40, 2),
    ];
    let (rows, cols, size) = shapes[seed as usize % 7];
    let correlation = [0.0, 0.0, 0.6, 0.99][seed as usize % 4];
    let data = Data::gaussian(rows, cols, correlation, random).plant(size, signals, random, normal);
    let data = if random.below(3) == 0 { data.noisy(0.02, seed) } else { data };
    let intercept = random.below(4) == 0;
    let start = match seed % 3 {
        0 => random.choose((0..cols).collect(), size),
        1 => Textbook::new(&data.columns, &data.y, intercept).omp(&[], size),
        _ => random.choose((0..cols).collect(), size / 2),
    };
    let longest = size.min(rows - usize::from(intercept) - size + 1);
    let list_size = [None, None, None, Some(1), Some(longest)][seed as usize % 5];
    Case { data, start, size, list_size, passes: 1 + random.below(3), intercept }
}

/// Compares LiRE in precision `T` with the textbook in `Wide`, and counts the runs that changed
/// their start and those that parted at a tie.
fn compare<Wide: Scalar, T: Scalar>(
    case: &Case<Wide>,
    everywhere: bool,
    counts: &mut (usize, usize),
) {
    let data = case.data.cast::<T>();
    let wide = data.cast::<Wide>();
    let mut textbook = Textbook::new(&wide.columns, &wide.y, case.intercept);
    textbook.exact *= (T::EPSILON / Wide::EPSILON).powf(0.75);
    let expected = textbook.lire(&case.start, case.size, case.list_size, case.passes);
    let lire = case.list_size.into_iter().fold(Lire::new().passes(case.passes), Lire::list_size);
    let mut parted = false;
    let mut check = |storage: &str, design: &lire::Design<'_, T>, mut context: Context| {
        let problem = Problem::with_signals(design, &data.y, data.y.len() / data.rows()).unwrap();
        let problem = problem.sparsity(case.size).intercept(case.intercept);
        let found = lire.correct_with(&problem, &case.start, &mut context).unwrap();
        if found.support().as_slice() != expected {
            let lead = textbook.closest_call.get();
            assert!(
                lead < 1e3 * T::EPSILON,
                "{storage}: {found:?} is not {expected:?}; closest call {lead:e}"
            );
            parted = true;
        }
        found.report::<Correction>().unwrap().swaps()
    };
    counts.0 += usize::from(check("dense", &data.design(), Context::new()) > 0);
    if everywhere {
        // Room for the factorisation, but not for a value for each slot and feature.
        let tight = 3 * (data.rows() + case.size) * case.size * size_of::<T>();
        data.in_every_storage(|storage, design| {
            check(storage, design, Context::new());
            check(storage, design, Context::new().memory_budget(tight));
        });
    }
    counts.1 += usize::from(parted);
}

fn compare_seeds<Wide: Scalar, T: Scalar>(seeds: u64, signals: usize, everywhere: bool) {
    let mut counts = (0, 0);
    (0..seeds).for_each(|seed| compare::<Wide, T>(&case(seed, signals), everywhere, &mut counts));
    let (changed, parted) = counts;
    println!("{seeds} problems: {changed} changed their start, {parted} parted at a tie");
    assert!(changed > seeds as usize / 4 && parted <= seeds as usize / 30, "{counts:?}");
}

#[test]
fn lire_on_840_seeded_problems() {
    compare_seeds::<f64, f64>(840, 1, false);
}

#[test]
fn lire_in_every_scalar_and_storage() {
    compare_seeds::<f64, f64>(60, 1, true);
    compare_seeds::<f64, f32>(60, 1, true);
    compare_seeds::<Complex64, Complex64>(60, 1, true);
    compare_seeds::<Complex64, Complex32>(60, 1, true);
}

#[test]
fn lire_on_joint_signals() {
    compare_seeds::<f64, f64>(60, 3, true);
    compare_seeds::<Complex64, Complex64>(30, 2, false);
}

/// Long lists and short residuals, where most visits are settled by a bound.
#[test]
fn lire_on_nearly_right_large_supports() {
    let mut counts = (0, 0);
    for seed in 0..12 {
        let random = &mut Random::new(seed, 0);
        let mut data = Data::<f64>::gaussian(170, 400, [0.0, 0.5, 0.9][seed as usize % 3], random);
        // Near copies give a list huge coefficients, however short the residual is.
        for col in (0..400).step_by(40).filter(|_| seed % 2 == 1) {
            data.columns[col + 1] = data.mix(&[(col, 1.0), (col + 20, 1e-4)]);
            data.columns[col + 1].iter_mut().for_each(|value| *value += 1e-5 * random.normal());
        }
        let data = data.plant(50, 1, random, normal).noisy(1e-3, seed);
        let start = data.planted[2..].to_vec();
        let case =
            Case { data, start, size: 52, list_size: None, passes: 1, intercept: seed % 4 == 0 };
        compare::<f64, f64>(&case, false, &mut counts);
    }
    assert!(counts.0 >= 4 && counts.1 == 0, "{counts:?}");
}

#[test]
fn lire_passes_over_dependent_columns() {
    let mut counts = (0, 0);
    for seed in 0..40 {
        let mut case = case::<f64>(seed, 1);
        for col in (2..case.data.cols()).step_by(5) {
            case.data.columns[col] = case.data.columns[col - 2].clone();
        }
        compare::<f64, f64>(&case, false, &mut counts);
    }
    assert!(counts.0 > 10 && counts.1 <= 1, "{counts:?}");
}

#[test]
#[ignore = "reads the real data"]
fn lire_on_the_real_tables() {
    let mut counts = (0, 0);
    for (name, _) in real::TABLES {
        let data = real::table(name);
        for size in [1, 2, 3, 5, 8, 12, 25] {
            for start in [Vec::new(), Random::new(1, 0).choose((0..data.cols()).collect(), size)] {
                let case = Case {
                    data: data.clone(),
                    start,
                    size,
                    list_size: None,
                    passes: 3,
                    intercept: true,
                };
                compare::<f64, f64>(&case, false, &mut counts);
            }
        }
    }
    assert!(counts.0 > 20 && counts.1 == 0, "{counts:?}");
}

#[test]
fn five_passes_equal_five_calls_of_one() {
    for seed in 0..60 {
        let Case { data, start, size, .. } = case::<f64>(seed, 1);
        let design = data.design();
        let problem = Problem::new(&design, &data.y).unwrap().sparsity(size);
        let once = |start: Vec<usize>, _| {
            Lire::new().passes(1).correct(&problem, &start).unwrap().support().to_vec()
        };
        let whole = Lire::new().correct(&problem, &start).unwrap();
        assert_eq!(whole.support().as_slice(), (0..5).fold(start, once), "seed {seed}");
    }
}

/// One signal is screened by the 8-bit sketch, and a batch by the Gram matrix.
#[test]
fn omp_with_either_screen() {
    for seed in 0..12 {
        let random = &mut Random::new(seed, 0);
        let data = Data::<f64>::gaussian(61, 150, [0.0, 0.9, 0.999][seed as usize % 3], random);
        let data = data.plant(14, 50, random, normal).noisy(0.01 * (seed % 2) as f64, seed);
        let design = data.design();
        let batch = Omp::new()
            .recover_each(&Problem::with_signals(&design, &data.y, 50).unwrap().sparsity(16));
        for (y, in_batch) in data.y.chunks(61).zip(batch.unwrap()).take(8) {
            let textbook = Textbook::new(&data.columns, y, false);
            let expected = textbook.needed(textbook.omp(&[], 16));
            let alone =
                Omp::new().recover(&Problem::new(&design, y).unwrap().sparsity(16)).unwrap();
            assert_eq!(
                (alone.support().as_slice(), in_batch.support().as_slice()),
                (&expected[..], &expected[..])
            );
        }
    }
}

fn compare_swaps<T: Scalar>(signals: usize) {
    for seed in 0..12 {
        let random = &mut Random::new(seed, 0);
        let data = Data::<T>::gaussian(18, 30, 0.8, random)
            .plant(5, signals, random, normal)
            .noisy(0.1, seed);
        let start = random.choose((0..30).collect(), 4);
        let expected = Textbook::new(&data.columns, &data.y, true).swap(&start);
        data.in_every_storage(|storage, design| {
            let problem = Problem::with_signals(design, &data.y, signals).unwrap().intercept(true);
            for budget in [usize::MAX, 300 * size_of::<T>()] {
                let found = Swap::new().correct_with(
                    &problem,
                    &start,
                    &mut Context::new().memory_budget(budget),
                );
                assert_eq!(found.unwrap().support().as_slice(), expected, "{storage}, seed {seed}");
            }
        });
    }
}

#[test]
fn swap_search_takes_the_best_exchange() {
    compare_swaps::<f64>(1);
    compare_swaps::<f64>(3);
    compare_swaps::<Complex64>(1);
}
