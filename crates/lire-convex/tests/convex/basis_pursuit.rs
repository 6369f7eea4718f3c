//! Basis Pursuit against the linear program and against its own optimality conditions.

use lire_convex::*;

use crate::common::*;

#[cfg(feature = "lp")]
#[test]
fn both_solvers_reach_the_same_norm_on_both_sides_of_the_threshold() {
    let mut recovered = 0;
    for seed in 0..200 {
        let (rows, correlation) =
            (14 + seed as usize % 30, [0.0, 0.9, 0.99][seed as usize / 30 % 3]);
        let (case, support) = Planted { correlation, ..planted(rows, 80, 8) }.draw::<f64>(seed);
        let (fast, slow) = (case.solve(&BasisPursuit::new()), case.solve(&BasisPursuitLp::new()));
        assert_eq!(fast.status(), Status::Converged);
        assert_close(&[l1(&fast) / l1(&slow)], &[1.0], 1e-7);
        assert!(fast.report::<Duality>().unwrap().gap() < 1e-9 * l1(&fast), "seed {seed}");
        assert!(fast.residual_norm() < 1e-10);
        recovered += usize::from(fast.support() == &support);
    }
    assert!((40..160).contains(&recovered), "{recovered}");
}
