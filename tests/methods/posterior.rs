//! The posterior on real genotypes. `lire-auto`'s own tests hold it against enumeration.

use lire::{Problem, Status};

use crate::common::real::table;

#[test]
#[ignore = "reads LIRE_SHARED"]
fn three_credible_sets_hold_the_three_effects() {
    let data = table("finemap_n3");
    let design = data.design();
    let found = lire::infer(&Problem::new(&design, &data.y).unwrap().intercept(true)).unwrap();
    let sets = found.credible_sets(0.95).unwrap();
    assert_eq!((sets.len(), found.status()), (3, Status::Converged), "{sets:?}");
    for effect in [402, 652, 772] {
        assert!(sets.iter().any(|set| set.features().contains(&effect)), "{effect}: {sets:?}");
    }
}
