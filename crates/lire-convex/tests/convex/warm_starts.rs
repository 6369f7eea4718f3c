//! A start changes the work, and a tolerance how near the optimum must be.

use lire_convex::*;

use crate::common::*;

fn objective<T: Scalar>(found: &Recovery<T>) -> f64 {
    assert_eq!(found.status(), Status::Converged, "{:?}", found.notes());
    found.report::<Duality>().unwrap().objective()
}

fn methods<T: Scalar>(start: &[T]) -> [Box<dyn Recover<T>>; 3] {
    let bp = BasisPursuit::new().warm_start(start);
    [
        Box::new(bp.clone()),
        Box::new(bp.residual_bound(0.3)),
        Box::new(Lasso::new().lambda(2e-3).warm_start(start)),
    ]
}

fn any_start_leads_to_the_optimum<T: Scalar>(shape: Planted, seed: u64) {
    let (case, _) = shape.draw::<T>(seed);
    let wild = &planted(shape.cols * shape.signals, 1, 0).draw::<T>(seed).0.values;
    case.with_problem(|all| {
        let all = all.nonnegative(shape.positive);
        for problem in [all.clone(), all.intercept(true).keep(&[3]).ignore(&[0, 9])] {
            let solve = |start: &[T]| methods(start).map(|one| one.recover(&problem).unwrap());
            let cold = solve(&vec![T::ZERO; shape.cols]);
            let mut starts: Vec<_> = cold.iter().map(Recovery::dense_coefficients).collect();
            for (own, size) in [(0.5, 0.0), (1.0, 0.3), (0.0, 1e30)] {
                let mixed = starts[0].iter().zip(wild).map(|(a, b)| a.times(own) + b.times(size));
                starts.push(mixed.collect());
            }
            for start in starts {
                for (warm, cold) in solve(&start).iter().zip(&cold) {
                    assert_close(&[objective(warm) / objective(cold)], &[1.0], 2e-6);
                }
            }
        }
    });
}

#[test]
fn the_optimum_does_not_depend_on_the_start() {
    for seed in 0..12 {
        let (noise, correlation) = (0.05 * (seed % 2) as f64, 0.45 * (seed % 3) as f64);
        let shape = Planted { noise, correlation, ..planted(24, 90, 5) };
        any_start_leads_to_the_optimum::<f64>(shape, seed);
        any_start_leads_to_the_optimum::<f64>(Planted { positive: true, cols: 400, ..shape }, seed);
    }
    any_start_leads_to_the_optimum::<Complex64>(planted(24, 60, 4), 0);
    any_start_leads_to_the_optimum::<f64>(Planted { signals: 2, ..planted(24, 60, 4) }, 0);
}

#[test]
fn beginning_at_the_optimum_saves_most_of_the_work() {
    for signals in [1, 2] {
        let (case, _) = Planted { signals, noise: 0.05, ..planted(100, 300, 25) }.draw::<f64>(0);
        // An exact fit leaves no residual to tell iteration where the dual's optimum is.
        for which in signals - 1..3 {
            let cold = case.solve(&*methods(&[0.0; 300])[which]);
            let warm = case.solve(&*methods(&cold.dense_coefficients())[which]);
            assert!(4 * warm.iterations() < cold.iterations(), "{which}: {warm:?}, {cold:?}");
        }
    }
}

#[test]
fn each_signal_begins_from_its_own_coefficients() {
    let (case, _) = Planted { signals: 2, noise: 0.05, ..planted(30, 60, 5) }.draw::<Complex64>(0);
    let lasso = Lasso::new().lambda(2e-3);
    let each = |lasso: &Lasso| case.with_problem(|all| lasso.recover_each(&all)).unwrap();
    let cold: Vec<_> = each(&lasso).iter().map(Recovery::dense_coefficients).collect();
    let both: Vec<_> = (0..120).map(|at| cold[at % 2][at / 2]).collect();
    assert!(each(&lasso.clone().warm_start(&both)).iter().all(|warm| warm.iterations() == 0));
    let shared = each(&lasso.warm_start(&cold[1]));
    assert!(shared[0].iterations() > 0 && shared[1].iterations() == 0);
}

#[test]
fn a_looser_tolerance_is_quicker_and_is_kept() {
    let (case, _) = Planted { noise: 0.05, ..planted(60, 200, 12) }.draw::<Complex64>(0);
    let bp = BasisPursuit::new().residual_bound(0.4);
    let (tight, loose) = (case.solve(&bp), case.solve(&bp.tolerance(0.01)));
    assert!(loose.iterations() < tight.iterations() && loose.residual_norm() <= 0.4 + 1e-7);
    assert!(objective(&loose) - objective(&tight) <= loose.report::<Duality>().unwrap().gap());
    assert!(0.99 * objective(&loose) <= objective(&tight));
}

#[test]
fn a_bad_start_or_tolerance_is_refused() {
    let mut start = [Complex64::ZERO; 32];
    let refusal = |method: &dyn Recover| {
        spikes_and_waves().with_problem(|all| method.recover(&all)).unwrap_err().to_string()
    };
    assert!(refusal(&BasisPursuit::new().tolerance(-1.0)).contains("the tolerance is -1"));
    assert!(refusal(&Lasso::new().warm_start(&start[1..])).contains("31 values"));
    start[7].im = 1.0;
    assert!(refusal(&BasisPursuit::new().warm_start(&start)).contains("feature 7, but x is real"));
    start[2].re = f64::NAN;
    assert!(refusal(&Lasso::new().warm_start(&start)).contains("not finite at feature 2"));
}
