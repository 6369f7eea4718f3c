//! The `lire-experiments` crate.

use lire::{Design, Lire, Omp, Problem, RandomStart, Recovery, Support};
use lire_experiments::*;

use super::{setting, shareable};

#[test]
fn planted_problems() -> Result<()> {
    let entry = |draws: &mut Draws| draws.normal() + draws.uniform() + draws.sign();
    let own = Matrices::custom("own", move |draws, rows: usize, cols: usize| {
        (0..rows * cols).map(|_| entry(draws)).collect()
    });
    let matrices = [Matrices::gaussian(), Matrices::correlated(0.5), own];
    let amplitudes =
        [Amplitudes::gaussian(), Amplitudes::signs(), Amplitudes::custom("own", entry)];
    for (matrices, amplitudes) in shareable(matrices).into_iter().zip(shareable(amplitudes)) {
        assert!(!matrices.to_string().is_empty() && !amplitudes.to_string().is_empty());
        let ensemble =
            Ensemble::new(9, 12, 2).matrices(matrices.clone()).amplitudes(amplitudes.clone());
        let planted: Planted =
            shareable(shareable(ensemble.clone()).noise(0.0).draw(1_u64, 2_usize)?);
        let _: (&Design<'static>, &[f64], u64) =
            (planted.design(), planted.measurements(), planted.method_seed());
        let (problem, support): (Problem<'_>, &Support) = (planted.problem(), planted.support());
        crate::common::assert_close(
            problem.refit(support)?.coefficients(),
            planted.coefficients(),
            1e-12,
        );
    }
    let error: Error = Ensemble::new(0, 0, 0).draw(0, 0).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Shape);
    Ok(())
}

#[test]
fn sweeps_counts_and_figures() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str| folder.path().join(name);
    let sweep = setting(Sweep::new())
        .seed(1_u64)
        .trials(2_usize)
        .method("a", Omp::new())
        .seeded_method("b", |seed: u64| RandomStart::new(seed))
        .corrected("c", "b", Lire::new())
        .rescored("d", "a", |found: &Recovery| Ok(found.support().clone()))
        .cells([Ensemble::new(9, 12, 1)])
        .cells_for(&["a"], vec![Ensemble::new(10, 12, 1)])
        .skipped_for(&["a"], [Ensemble::new(11, 12, 1)]);
    let counts: Counts = setting(sweep.run()?);
    assert_eq!(sweep.run_with(&mut Context::new())?, sweep.counts_from(&counts)?);
    sweep.clone().checkpoint(file("shard")).run_shard(1_usize, 1_usize, &mut Context::new())?;
    sweep.merge(&[file("shard")])?.write(file("counts"))?;
    assert_eq!(Counts::read(file("counts"))?, counts);

    let (count, _): (&Count, &Count) = counts.pairs("a", "c")[0];
    let numbers: (u64, &str, usize, usize) =
        (count.seed(), count.method(), count.trials(), count.successes());
    assert_eq!(numbers, (1, "a", 2, 2));
    let _: (Option<f64>, Option<(f64, f64)>) = (count.rate(), count.interval());
    let cell: Cell = shareable(count.clone()).cell().clone();
    let _: (&str, &str, f64, String) =
        (cell.matrices(), cell.amplitudes(), cell.noise(), cell.to_string());
    assert_eq!([cell.rows(), cell.cols(), cell.sparsity()], [9_usize, 12, 1]);
    assert!(std::collections::HashSet::from([&cell]).contains(count.cell()));
    let one: Counts = counts.in_cells(|other: &Cell| *other == cell).of_method("a");
    assert_eq!((one.iter().len(), (&one).into_iter().next()), (1, Some(count)));
    let _: Option<f64> = counts.rows_needed("a", 0.5);

    let curves =
        [shareable(Curve::new("a")).point(1.0, count).clone(), Curve::against_rows(&counts, "a")];
    let figure = Figure::new("t")
        .columns(2_usize)
        .difference("t", &counts, "a", "c")?
        .curves("t", "n", curves);
    shareable(figure.clone()).write(file("figure"))?;
    assert_eq!(std::fs::read_to_string(file("figure")).unwrap(), figure.to_svg());
    Ok(())
}

#[test]
fn more_planted_problems() -> Result<()> {
    let matrix = lire_experiments::Design::from_fn(20, 12, |i, j| ((i * i * j) as f64).cos())?;
    let values = Amplitudes::custom("own", |draws: &mut Draws| {
        let (index, indices): (usize, Vec<usize>) =
            (draws.below(3_usize), draws.subset(5_usize, 2_usize));
        (1 + index + indices[0]) as f64
    });
    for family in
        [Matrices::bernoulli(), Matrices::partial_dct(), Matrices::rows_of("own", &matrix)?]
    {
        let ensemble = Ensemble::new(9, 12, 2).matrices(family.clone()).amplitudes(values.clone());
        assert!(family == family.clone() && values == values.clone());
        assert!(ensemble.clone().snr_db(20.0_f64) != ensemble && !ensemble.to_string().is_empty());
        let dense: Vec<f64> = ensemble.draw(0, 0)?.dense_coefficients();
        assert_eq!(dense.len(), 12);
    }
    Ok(())
}

#[test]
fn metrics_transitions_and_maps() -> Result<()> {
    let built_in: [fn(&Planted, &Recovery) -> f64; 3] =
        [metrics::missed, metrics::false_features, metrics::relative_error];
    let sweep = Sweep::new()
        .trials(2)
        .method("a", Omp::new())
        .metric("own", move |truth: &Planted, found: &Recovery| built_in[0](truth, found))
        .built_in_metrics()
        .success("always", |_: &Planted, _: &Recovery| true)
        .count_errors(true)
        .cells([Ensemble::new(9, 12, 1).snr_db(60.0)]);
    let counts = sweep.run()?;
    assert_eq!(Counts::try_from(Vec::from_iter(counts.iter().cloned()))?, counts);
    let count = counts.iter().next().unwrap();
    let _: [Option<f64>; 3] =
        [count.mean("own"), count.standard_error("own"), count.cell().snr_db()];
    let _: (&str, usize, Option<&str>, Vec<&str>) =
        (count.criterion(), count.errors(), count.first_error(), count.metrics().collect());

    let found: Vec<Transition> = counts.transition("a", 0.5_f64)?;
    let transition: Transition = shareable(found[0].clone());
    let _: (usize, &Cell, Option<f64>, Option<(f64, f64)>) =
        (transition.sparsity(), transition.cell(), transition.rows(), transition.interval());
    let crossing: Crossing = shareable(transition.crossing());
    let at = Crossing::At { rows: theory::l1_rows(12_usize, 1_usize), low: None, high: Some(9.0) };
    assert!(![at, Crossing::Never, Crossing::Unresolved].contains(&crossing));
    assert!(crossing == Crossing::Everywhere && transition == found[0]);

    let curve = Curve::against_rows(&counts, "a").mean("own");
    let figure = Figure::new("t")
        .axes(setting(Axes::Shares))
        .axes(Axes::DonohoTanner)
        .map("t", &counts, "a")?
        .map_mean("t", &counts, "a", "own")?
        .transitions("t", &counts, &["a"])?
        .curves("t", "n", [curve.clone()]);
    assert!(figure == figure.clone() && curve == curve.clone());
    let _: [String; 3] = [counts.to_csv(), counts.to_string(), count.to_string()];
    let _: [&dyn std::fmt::Display; 4] = [&sweep, &transition, &crossing, &Axes::Shares];
    figure.check()
}

/// A crate that depends on this one alone can name whatever it is handed.
#[test]
fn the_types_of_its_signatures_are_its_own() {
    use lire_experiments as own;
    fn named<T: ?Sized>() {}
    fn scalar<T: own::Scalar>() {}
    named::<(own::Design<'_>, own::Problem<'_>, own::Recovery, own::Support, own::Status)>();
    named::<(&dyn own::Recover, &dyn own::Correct, &dyn own::Operator<f64>, own::Progress)>();
    named::<own::Corrected<Omp, Lire>>();
    scalar::<own::Complex64>();
}
