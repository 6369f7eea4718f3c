//! The default method on real tables and spectra.

use lire::{Folds, Problem, Recover, Recovery, SizeRule};
use lire_core::internal::{Random, held_out_error, training_problem};

use crate::common::{method, real};
use crate::{one_thread, timed};

pub fn subsets() {
    println!(
        "| Table | m = 2 | 3 | 5 | 8 | 12 | Longest fit | Size chosen without m |\n|---|---|---|---|---|---|---|---|"
    );
    for (name, known) in real::TABLES {
        let data = real::table(name);
        let design = data.design();
        let fit = |size: Option<usize>| {
            let problem = Problem::new(&design, &data.y).unwrap().intercept(true).sparsity(size);
            timed(1, || method("auto").recover_with(&problem, &mut one_thread()).unwrap())
        };
        let fits = real::SIZES.map(|size| fit(Some(size)));
        let cells: Vec<_> = fits
            .iter()
            .zip(known)
            .map(|(fit, known)| format!("{:.7} ({:.3})", fit.0.rss(), fit.0.rss() / known))
            .collect();
        let longest = fits.iter().map(|fit| fit.1).fold(0.0, f64::max);
        println!(
            "| {name} | {} | {longest:.2} s | {} |",
            cells.join(" | "),
            fit(None).0.support().len()
        );
    }
}

/// OMP at the size with the least error over five inner folds.
fn cross_validated_omp(problem: &Problem<'_>) -> Recovery {
    let folds = Folds::shuffled(5, 1).splits(problem).unwrap();
    let folds: Vec<_> =
        folds.iter().map(|split| (training_problem(problem, split), split.held_out())).collect();
    let omp = |problem: &Problem<'_>, size| {
        method("omp").recover(&problem.clone().sparsity(size)).unwrap()
    };
    let error = |size| {
        folds
            .iter()
            .map(|(training, rows)| held_out_error(problem, &omp(training, size), rows).unwrap())
            .sum::<f64>()
    };
    omp(
        problem,
        (0..=20).map(|size| (error(size), size)).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1,
    )
}

pub fn held_out() {
    let by_name =
        |method: lire::Method| move |problem: &Problem<'_>| method.recover(problem).unwrap();
    let methods: [&dyn Fn(&Problem<'_>) -> Recovery; 6] = [
        &by_name(method("auto")),
        &by_name(method("auto").size_rule(SizeRule::CrossValidation(Folds::default())).effort(1)),
        &|problem| method("auto").effort(1).recover(&problem.clone().sparsity(8)).unwrap(),
        &cross_validated_omp,
        &by_name(method("lasso").standardize(true)),
        &|problem| problem.refit(&[]).unwrap(),
    ];
    println!(
        "| Table | `auto` | `auto`, cross-validated | `auto`, m = 8 | OMP, cross-validated | LASSO, cross-validated | The mean |"
    );
    println!("|---|---|---|---|---|---|---|");
    for (name, _) in real::TABLES {
        let data = real::table(name);
        let design = data.design();
        let problem = Problem::new(&design, &data.y).unwrap().intercept(true);
        let folds = Folds::default().splits(&problem).unwrap();
        let cells = methods.map(|fit| {
            let (mut error, mut size) = (0.0, 0.0);
            for split in &folds {
                let (found, rows) = (fit(&training_problem(&problem, split)), split.held_out());
                error += held_out_error(&problem, &found, rows).unwrap() * rows.len() as f64
                    / data.rows() as f64;
                size += found.support().len() as f64 / folds.len() as f64;
            }
            format!("{error:.*} ({size:.0})", (2.0 - error.log10().floor()).max(0.0) as usize)
        });
        println!("| {name} | {} |", cells.join(" | "));
    }
}

pub fn spectra() {
    const TRIALS: u64 = 20;
    let library = real::spectra();
    let (design, all) = (library.design(), (0..library.cols()).collect::<Vec<_>>());
    println!(
        "| Spectra | Noise | `omp+lire` | `auto` | `auto` without m | `auto`, non-negative | NNLS |\n|---|---|---|---|---|---|---|"
    );
    for (size, noise) in
        [(5, 0.0), (20, 0.0), (50, 0.0), (5, 1e-4), (20, 1e-4), (5, 1e-3), (5, 1e-2)]
    {
        let mut exact = [0; 5];
        for seed in 0..TRIALS {
            let data = library
                .clone()
                .plant(size, 1, &mut Random::new(seed, 0), |random| 0.1 + random.uniform());
            let level =
                (data.y.iter().map(|value| value * value).sum::<f64>() / data.rows() as f64).sqrt();
            let data = data.noisy(noise * level, seed);
            let free = Problem::new(&design, &data.y).unwrap();
            let (sized, positive) = (free.clone().sparsity(size), free.clone().nonnegative(true));
            // Plain non-negative least squares is scored by its m largest abundances.
            let (abundances, mut largest) =
                (positive.refit(&all).unwrap().dense_coefficients(), all.clone());
            largest.sort_by(|&a, &b| abundances[b].total_cmp(&abundances[a]));
            let solve = |name, problem: &Problem<'_>| {
                method(name).recover(problem).unwrap().support().clone()
            };
            let found = [
                solve("omp+lire", &sized),
                solve("auto", &sized),
                solve("auto", &free),
                solve("auto", &positive.sparsity(size)),
                largest[..size].iter().copied().collect(),
            ];
            exact
                .iter_mut()
                .zip(found)
                .for_each(|(count, found)| *count += u64::from(found == data.planted));
        }
        println!(
            "| {size} | {noise} | {} |",
            exact.map(|count| format!("{}%", 100 * count / TRIALS)).join(" | ")
        );
    }
}
