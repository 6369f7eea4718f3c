//! Nearly collinear real tables and spectra, from the folder that `LIRE_SHARED` names.

use lire_convex::*;
use lire_core::internal::Random;

use crate::common::*;
use crate::optimality::*;

/// The file's columns from `first` on, with the last of them also as the measurements.
fn read(name: &str, first: usize) -> Option<Case> {
    let path = std::path::Path::new(&std::env::var_os("LIRE_SHARED")?).join("data").join(name);
    let array = lire_io::Reader::new().read(path).unwrap().into_array().unwrap();
    let rows = array.rows();
    let entry = |at: usize| array.get(at % rows, at / rows).unwrap().re;
    let values: Vec<f64> = (first * rows..rows * array.cols()).map(entry).collect();
    Some(Case { rows, y: values[values.len() - rows..].to_vec(), values })
}

#[test]
#[ignore = "reads LIRE_SHARED"]
fn the_real_tables_are_solved_exactly() {
    for name in ["diabetes64.csv", "gasoline.csv", "trim32.csv", "riboflavin.csv"] {
        let Some(mut case) = read(name, 0) else { return };
        case.values.truncate(case.values.len() - case.rows);
        for intercept in [true, false] {
            case.with_problem(|all| {
                let problem = all.intercept(intercept);
                assert_path_is_optimal(&Lasso::new().grid_ratio(1e-4), &problem, 1e-6);
                let found = Lasso::new().standardize(true).recover(&problem).unwrap();
                assert!(found.status() == Status::Converged && found.notes().is_empty(), "{name}");
                if !found.support().is_empty() {
                    assert_denoises(&problem, found.residual_norm(), 1e-6);
                }
                let few = Irls::new().recover(&problem.clone().sparsity(5)).unwrap();
                assert_eq!(few.support().len(), 5);
                match BasisPursuit::new().recover(&problem) {
                    Ok(found) => {
                        assert_eq!(found.status(), Status::Converged, "{:?}", found.notes())
                    }
                    Err(error) => assert!(case.rows > case.cols(), "{name}: {error}"),
                }
            });
        }
    }
}

#[test]
#[ignore = "reads LIRE_SHARED"]
fn mixtures_of_mineral_spectra_are_unmixed() {
    let Some(library) = read("USGS_1995_Library.mat:datalib", 3) else { return };
    for (seed, count) in [5, 10, 20, 35, 50, 90].into_iter().enumerate() {
        let mut random = Random::new(seed as u64, 0);
        let support = Support::new(random.choose((0..498).collect(), count));
        let terms: Vec<_> = support.iter().map(|&col| (col, 0.1 + random.uniform())).collect();
        let case = library.clone().of(&terms);
        let total: f64 = terms.iter().map(|term| term.1).sum();
        for nonnegative in [false, true] {
            case.with_problem(|all| {
                let problem = all.nonnegative(nonnegative);
                let found = BasisPursuit::new().recover(&problem).unwrap();
                assert_eq!(found.status(), Status::Converged, "{count}: {:?}", found.notes());
                assert!(l1(&found) <= total * (1.0 + 1e-6));
                if count <= 35 {
                    assert_eq!(found.support(), &support);
                    assert_eq!(Irls::new().recover(&problem).unwrap().support(), &support);
                }
                assert_path_is_optimal(
                    &Lasso::new().grid_size(20).grid_ratio(1e-6),
                    &problem,
                    1e-6,
                );
                assert_denoises(&problem, 0.01, 1e-6);
            });
        }
    }
}
