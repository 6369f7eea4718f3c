//! The default method on real data.

use lire::{Problem, Recover};
use lire_core::internal::Random;

use crate::common::{method, real};

#[test]
#[ignore = "reads the real data"]
fn within_one_percent_of_the_best_known_subsets() {
    for (name, known) in real::TABLES {
        let data = real::table(name);
        let design = data.design();
        let problem = Problem::new(&design, &data.y).unwrap().intercept(true);
        for (size, known) in real::SIZES.into_iter().zip(known) {
            let rss = lire::recover(&problem.clone().sparsity(size)).unwrap().rss();
            assert!(rss <= 1.01 * known, "{name} with {size} features: {rss} against {known}");
        }
        let chosen = lire::recover(&problem).unwrap().support().len();
        assert!((1..=12).contains(&chosen), "{name} without a size: {chosen} features");
    }
}

#[test]
#[ignore = "reads the real data"]
fn two_features_of_diabetes_are_bmi_and_ltg() {
    let data = real::table("diabetes64");
    let design = data.design();
    let found = method("omp+lire")
        .recover(&Problem::new(&design, &data.y).unwrap().intercept(true).sparsity(2))
        .unwrap();
    assert_eq!(
        (found.support().as_slice(), format!("{:.1}", found.rss()).as_str()),
        (&[2, 8][..], "1416694.1")
    );
}

#[test]
#[ignore = "reads the real data"]
fn mixtures_of_mineral_spectra() {
    let library = real::spectra();
    let design = library.design();
    for (seed, size) in [5, 20, 20, 20, 20, 50].into_iter().enumerate() {
        let data = library
            .clone()
            .plant(size, 1, &mut Random::new(seed as u64, 0), |random| 0.1 + random.uniform());
        let problem = Problem::new(&design, &data.y).unwrap();
        for problem in [problem.clone(), problem.clone().sparsity(size), problem.nonnegative(true)]
        {
            let found = lire::recover(&problem).unwrap();
            assert!(found.support() == &data.planted && found.is_exact(), "{problem:?}: {found:?}");
        }
    }
}

#[test]
#[ignore = "reads the real data"]
fn few_rows_choose_few_genes_and_genotypes_name_their_copies() {
    let solve = |name| {
        let data = real::table(name);
        let design = data.design();
        let problem = Problem::new(&design, &data.y).unwrap().intercept(true);
        method("auto").effort(1).recover(&problem).unwrap()
    };
    assert!((1..=4).contains(&solve("leukemia").support().len()));
    let genotypes = solve("finemap_n3");
    assert!(genotypes.copies()[&380].contains(&385), "{genotypes:?}");
}
