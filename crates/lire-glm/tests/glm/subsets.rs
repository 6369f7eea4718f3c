//! Subset search by deviance.

use lire_glm::{
    Auto, Context, Correct, Corrected, Correction, Family, Folds, Glm, Lire, Omp, Recover,
    SizePath, SizeRule, Swap,
};

use crate::planted::{FAMILIES, Planted};

#[test]
fn auto_finds_the_best_subset_and_swaps_end_where_no_exchange_helps() {
    let effects = [(1, 1.0), (2, -1.0), (5, 0.6), (8, -0.6)];
    let mut repaired = 0;
    for (family, seed) in
        FAMILIES.into_iter().flat_map(|family| (0..4).map(move |seed| (family, seed)))
    {
        let planted = Planted::new(family, (80, 10), 0.8, &effects, seed);
        let subsets = (0..1u32 << 10).filter(|set| set.count_ones() == 3);
        let supports = subsets.map(|set| Vec::from_iter((0..10).filter(|at| set >> at & 1 == 1)));
        let all =
            Vec::from_iter(supports.map(|support| (planted.least_deviance(&support), support)));
        let best = all.iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();

        let problem = planted.problem().sparsity(3);
        let found = Glm::new(Auto::new()).recover(&problem).unwrap();
        assert_eq!(found.support().as_slice(), best.1, "{family} {seed}");

        let omp = Glm::new(Omp::new());
        let swapped = Corrected::new(omp.clone(), Glm::new(Swap::new())).recover(&problem).unwrap();
        let shared =
            |other: &[usize]| other.iter().filter(|at| swapped.support().contains(at)).count();
        assert!(
            all.iter()
                .all(|(deviance, other)| shared(other) < 2 || *deviance > swapped.rss() - 1e-4)
        );
        repaired += usize::from(swapped.rss() < omp.recover(&problem).unwrap().rss() - 1e-4);
    }
    assert!(repaired > 0, "OMP never erred, so the swaps were not tried");
}

#[test]
fn lire_repairs_a_wide_problem_and_tells_what_it_did() {
    let effects = [(3, 1.5), (150, -1.5), (299, 1.5)];
    for family in FAMILIES {
        let planted = Planted::new(family, (200, 300), 0.3, &effects, 0);
        let fixed = Glm::new(Lire::new()).correct(&planted.problem(), &[3, 40, 41]).unwrap();
        assert_eq!(fixed.support().as_slice(), [3, 150, 299], "{family}");
        let correction = fixed.report::<Correction>().unwrap();
        assert_eq!([correction.left().as_slice(), correction.entered()], [[40, 41], [150, 299]]);
        assert!(correction.padded().is_empty() && correction.pruned().is_empty());
    }
}

#[test]
fn auto_chooses_the_planted_size_on_any_number_of_threads() {
    let effects = [(3, 1.5), (50, -1.5), (99, 1.5)];
    for family in FAMILIES {
        let planted = Planted::new(family, (200, 100), 0.3, &effects, 1);
        let auto = Auto::new().effort(0);
        let found = Glm::new(auto.clone()).recover(&planted.problem()).unwrap();
        assert_eq!(found.support().as_slice(), [3, 50, 99], "{family}");
        let path = found.report::<SizePath>().unwrap();
        assert!(path.steps().iter().all(|step| (step.score() == 0.0) == (step.size() == 3)));

        let validated = Glm::new(auto.size_rule(SizeRule::CrossValidation(Folds::shuffled(3, 0))));
        let problem = planted.problem().sparsity(5);
        let on = |threads| {
            validated.recover_with(&problem, &mut Context::new().threads(threads)).unwrap()
        };
        assert!(found.support().without(on(1).support()).is_empty() && on(1) == on(3), "{family}");
    }
}

#[test]
fn noise_is_seldom_given_a_feature() {
    let chosen = |family: Family, rows: usize, seed: u64| {
        let planted = Planted::new(family, (rows, 40), 0.0, &[], seed);
        !Glm::new(Auto::new().effort(0)).recover(&planted.problem()).unwrap().support().is_empty()
    };
    for (family, rows) in [(Family::Binomial, 20), (Family::Multinomial, 30), (Family::Poisson, 20)]
    {
        let alarms = (0..100).filter(|&seed| chosen(family, rows, seed)).count();
        assert!(alarms <= 10, "{family}: {alarms} of 100");
    }
}
