//! The constants against brute force, and the conditions against the paper's formulas.

use lire_core::internal::Random;
use lire_core::{Complex64, Context, Design, ErrorKind, Scalar};
use lire_rip::{Rip, Statement, UpperBound, Verdict, most_errors, most_known_errors};

/// `[I | H / √n]`, with columns of unequal length.
fn spikes_and_hadamard<T: Scalar>(rows: usize) -> Design<'static, T> {
    let entry = |row: usize, col: usize| match col.checked_sub(rows) {
        None => f64::from(row == col) * (1.0 + col as f64),
        Some(col) => (-1.0_f64).powi((row & col).count_ones() as i32),
    };
    Design::from_fn(rows, 2 * rows, |row, col| T::from_f64(entry(row, col))).unwrap()
}

fn gaussian<T: Scalar>(rows: usize, cols: usize, seed: u64) -> Design<'static, T> {
    let mut random = Random::new(seed, 0);
    Design::from_fn(rows, cols, |_, _| T::from_parts(random.normal(), random.normal())).unwrap()
}

/// Orthonormal columns, but for the last, which has this product with the first.
fn one_overlap(size: usize, overlap: f64) -> Design<'static> {
    let entry = |row, col| match (row, col + 1 == size) {
        (0, true) => overlap,
        (_, true) if row == col => (1.0 - overlap * overlap).sqrt(),
        _ => f64::from(row == col),
    };
    Design::from_fn(size, size, entry).unwrap()
}

/// The spectral norm of G − I, as the 2⁴⁰th root of the size of its 2⁴⁰th power.
fn deviation<T: Scalar>(design: &Design<'_, T>, subset: &[usize]) -> f64 {
    let values: Vec<Complex64> = design.columns(subset).unwrap().iter().map(|v| v.cast()).collect();
    let columns: Vec<_> = values.chunks(design.rows()).collect();
    let dot = |a: usize, b: usize| -> Complex64 {
        columns[a].iter().zip(columns[b]).map(|(a, b)| a.conj() * b).sum()
    };
    let size = subset.len();
    let entry = |a, b| dot(a, b) / (dot(a, a) * dot(b, b)).sqrt() * f64::from(a != b);
    let mut power: Vec<Complex64> =
        (0..size * size).map(|at| entry(at / size, at % size)).collect();
    let mut norm = 1.0;
    for step in 0..40 {
        let length = power.iter().map(|value| value.norm_sqr()).sum::<f64>().sqrt();
        if length == 0.0 {
            return 0.0;
        }
        norm *= length.powf(0.5_f64.powi(step));
        let square = |at: usize| -> Complex64 {
            (0..size).map(|k| power[at / size * size + k] * power[k * size + at % size]).sum()
        };
        power = (0..size * size).map(|at| square(at) / (length * length)).collect();
    }
    norm
}

fn brute_force<T: Scalar>(design: &Design<'_, T>, order: usize) -> f64 {
    let cols = design.cols();
    (0_u32..1 << cols)
        .filter(|mask| mask.count_ones() as usize == order)
        .map(|mask| (0..cols).filter(|col| mask >> col & 1 == 1).collect::<Vec<_>>())
        .fold(0.0, |worst, subset| deviation(design, &subset).max(worst))
}

fn agrees_with_brute_force<T: Scalar>(tolerance: f64) {
    for (seed, rows) in [4, 7, 30].into_iter().enumerate() {
        let design = gaussian::<T>(rows, 10, seed as u64);
        for order in 1..=10 {
            let truth = brute_force(&design, order);
            let exact = Rip::new(&design).constant(order).unwrap();
            assert!(exact.is_exact() && exact.witness().len() == order);
            assert!((exact.lower().value() - truth).abs() < tolerance, "{exact:?}, not {truth}");
            assert!((deviation(&design, exact.witness()) - truth).abs() < tolerance);

            let bracket = Rip::new(&design).budget(0).constant(order).unwrap();
            assert!(bracket.lower().value() < truth + tolerance);
            assert!(bracket.upper().value() > truth - tolerance);
        }
    }
}

#[test]
fn constants_equal_brute_force_in_every_precision() {
    agrees_with_brute_force::<f64>(1e-9);
    agrees_with_brute_force::<f32>(1e-4);
    agrees_with_brute_force::<Complex64>(1e-9);
}

#[test]
fn enumeration_finds_what_the_search_misses() {
    let beats_search = |seed: &u64| {
        let design = gaussian::<f64>(12, 20, *seed);
        let lower = |budget| Rip::new(&design).budget(budget).constant(5).unwrap().lower().value();
        lower(15_504) > lower(15_503) + 1e-6
    };
    let design = gaussian::<f64>(12, 20, (0..200).find(beats_search).unwrap());
    let exact = Rip::new(&design).constant(5).unwrap();
    assert!((exact.upper().value() - brute_force(&design, 5)).abs() < 1e-9);
}

#[test]
fn spikes_and_hadamard_have_the_known_constants() {
    let design = spikes_and_hadamard::<f64>(16);
    let mut rip = Rip::new(&design);
    assert!((rip.coherence().unwrap() - 0.25).abs() < 1e-12);
    for (order, known) in [(1, 0.0), (2, 0.25), (3, 0.353553), (4, 0.5)] {
        let constant = rip.constant(order).unwrap();
        assert!(constant.is_exact());
        assert!((constant.upper().value() - known).abs() < 1e-6);
    }
}

#[test]
fn the_search_beats_random_sampling() {
    let (design, mut random) = (gaussian::<f64>(40, 200, 1), Random::new(2, 0));
    let sampled = (0..3000).map(|_| deviation(&design, &random.choose((0..200).collect(), 6)));
    let constant = Rip::new(&design).constant(6).unwrap();
    assert!(!constant.is_exact());
    assert!(constant.lower().value() > 1.3 * sampled.fold(0.0, f64::max));
    assert!((deviation(&design, constant.witness()) - constant.lower().value()).abs() < 1e-9);
}

#[test]
fn threads_and_storage_change_nothing() {
    let design = gaussian::<f64>(9, 70, 3);
    let on = |threads| Rip::new(&design).context(Context::new().threads(threads)).constant(3);
    let dense = on(1).unwrap();
    assert_eq!(dense, on(4).unwrap());

    let values = design.columns(&(0..70).collect::<Vec<_>>()).unwrap();
    let starts: Vec<usize> = (0..=70).map(|col| 9 * col).collect();
    let rows: Vec<usize> = (0..values.len()).map(|at| at % 9).collect();
    let sparse = Design::from_csc(&starts, &rows, &values, 9, 70).unwrap();
    assert_eq!(Rip::new(&sparse).constant(3).unwrap().witness(), dense.witness());
}

#[test]
fn a_zero_or_repeated_column_gives_one() {
    for values in [[1.0, 0.0, 0.0, 1.0, 0.0, 0.0], [1.0, 0.0, 0.0, 1.0, -3.0, 0.0]] {
        let design = Design::from_col_major(&values, 2, 3).unwrap();
        let constant = Rip::new(&design).constant(2).unwrap();
        assert!(constant.is_exact() && constant.witness().contains(&2));
        assert!((constant.lower().value() - 1.0).abs() < 1e-12);
    }
}

#[test]
fn the_limits_are_where_the_papers_inequalities_turn() {
    let design = one_overlap(12, 0.0);
    let mut rip = Rip::new(&design);
    for (errors, list_size) in [(0, 1), (1, 1), (3, 1), (3, 3), (5, 2)] {
        let (root, sqrt2) = ((errors as f64 + 1.0).sqrt(), 2_f64.sqrt());
        let top = |d: f64| (1.0 - d - d * d) * (1.0 - 2.0 * d);
        let check = rip.check(Statement::Theorem { sparsity: 5, errors, list_size }).unwrap();
        let orders: Vec<_> = check.conditions().iter().filter_map(|c| c.constant()).collect();
        let order = (5 + errors).max(list_size + errors + 1);
        assert!(orders.iter().map(|c| c.order()).eq([order, order, list_size + 4]));

        let d = check.conditions()[1].limit();
        assert!((sqrt2 * top(d) / (d * (1.0 + d) * (1.0 + 2.0 * d - d * d)) - root).abs() < 1e-9);
        let d = check.conditions()[2].limit();
        let eta = sqrt2 * d * (1.0 - d * d) / top(d);
        let needed = ((1.0 - d * d + d) * eta * root - 1.0 + d) / (1.0 - d - d * eta * root) * root;
        assert!((needed - (list_size as f64).sqrt()).abs() < 1e-9);

        let check = rip.check(Statement::Corollary2 { sparsity: 5, errors }).unwrap();
        let d = check.conditions()[1].limit();
        assert!((top(d) / (d * sqrt2 * (1.0 + d - d * d) * (1.0 + d)) - root).abs() < 1e-9);
    }
}

#[test]
fn corollary_one_is_no_guarantee_beyond_the_theorem() {
    use Verdict::{ConditionsFail, Guaranteed, Undecided};
    for (delta, theorem, corollary) in [
        (0.217, Guaranteed, Guaranteed),
        (0.219, ConditionsFail, Undecided),
        (0.227, ConditionsFail, Undecided),
        (0.229, ConditionsFail, ConditionsFail),
    ] {
        let design = one_overlap(6, delta);
        let mut rip = Rip::new(&design);
        let check = rip.check(Statement::Theorem { sparsity: 2, errors: 1, list_size: 1 }).unwrap();
        assert_eq!(check.verdict(), theorem);
        assert!((check.conditions()[3].margin() - (0.5 - delta)).abs() < 1e-12);
        let check = rip.check(Statement::Corollary1 { sparsity: 2, errors: 1 }).unwrap();
        assert_eq!(check.verdict(), corollary);
    }
}

#[test]
fn verdicts_follow_the_bracket() {
    let design = spikes_and_hadamard::<f64>(64);
    let theorem = |list_size| Statement::Theorem { sparsity: 2, errors: 1, list_size };
    let verdict = |budget, statement| Rip::new(&design).budget(budget).check(statement).unwrap();
    // δ₃ is 0.177, and Gershgorin's bound on it 0.25.
    assert_eq!(verdict(400_000, theorem(1)).verdict(), Verdict::Guaranteed);
    assert_eq!(verdict(0, theorem(1)).verdict(), Verdict::Undecided);
    assert_eq!(verdict(0, theorem(2)).conditions()[0].holds(), Some(false));
    assert_eq!(verdict(0, Statement::Omp { sparsity: 3 }).verdict(), Verdict::Guaranteed);
    assert_eq!(
        verdict(0, Statement::Standalone { sparsity: 2 }).verdict(),
        Verdict::ConditionsFail
    );

    // δ₄ is exactly OMP's limit of one half, and the inequality is strict.
    let design = spikes_and_hadamard::<f64>(16);
    let check = Rip::new(&design).check(Statement::Omp { sparsity: 3 }).unwrap();
    assert_eq!(check.verdict(), Verdict::ConditionsFail);
}

#[test]
fn the_most_errors_fall_as_delta_grows() {
    let bound = |delta| UpperBound::assumed(delta).unwrap();
    assert_eq!(most_known_errors(bound(0.217)), Some(1));
    assert_eq!(most_known_errors(bound(0.219)), Some(0));
    assert_eq!(most_errors(bound(0.0)), Some(usize::MAX));
    for delta in [0.3, 0.5, 0.7, 2.0, 1e9] {
        assert_eq!((most_errors(bound(delta)), most_known_errors(bound(delta))), (None, None));
    }
    let design = one_overlap(12, 0.16);
    assert_eq!(Rip::new(&design).most_errors(5).unwrap(), most_errors(bound(0.16)));
    assert_eq!(Rip::new(&design).most_errors(1).unwrap(), Some(1));
}

#[test]
fn bad_sizes_are_named() {
    let design = spikes_and_hadamard::<f64>(4);
    let mut rip = Rip::new(&design);
    let theorem = |sparsity, errors, list_size| Statement::Theorem { sparsity, errors, list_size };
    for (error, words) in [
        (rip.constant(0).unwrap_err(), "order is 0"),
        (rip.constant(9).unwrap_err(), "order is 9"),
        (rip.check(theorem(0, 0, 1)).unwrap_err(), "sparsity is 0"),
        (rip.check(theorem(5, 1, 1)).unwrap_err(), "sparsity is 5"),
        (rip.check(theorem(2, 3, 1)).unwrap_err(), "3 errors"),
        (rip.check(theorem(2, 1, 0)).unwrap_err(), "list size is 0"),
        (UpperBound::assumed(-1.0).unwrap_err(), "-1"),
    ] {
        assert_eq!(error.kind(), ErrorKind::InvalidArgument);
        assert!(error.to_string().contains(words), "{error}");
    }
    let complex = spikes_and_hadamard::<Complex64>(4);
    let refusal = Rip::new(&complex).check(theorem(1, 1, 1)).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::Unsupported);
}
