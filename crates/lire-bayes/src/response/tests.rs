use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::*;

fn response(family: Family, link: Link, noise: f64) -> Response {
    Response::new(family, link, noise).unwrap()
}

#[test]
fn a_number_has_the_normal_interval() {
    let numbers = response(Family::Gaussian, Link::Identity, 3.0);
    for (level, quantile) in [(0.5, 0.674_489_750), (0.95, 1.959_963_985), (0.999, 3.290_526_731)] {
        let found = numbers.predict(&[1.0], &[0.0, 4.0], level).unwrap()[0];
        assert!((found.upper - 1.0 - 5.0 * quantile).abs() < 1e-7, "{found:?}");
        assert!((found.upper + found.lower - 2.0 * found.expected).abs() < 1e-12);
    }
}

#[test]
fn a_count_has_the_quantiles_of_its_distribution() {
    // From SciPy's `poisson.interval` and `nbinom.interval`, at 0.9.
    let cases = [
        (0.02, 1.0, [0.0, 0.0]),
        (4.0, 1.0, [1.0, 8.0]),
        (400.0, 1.0, [367.0, 433.0]),
        (10_000.0, 1.0, [9836.0, 10_165.0]),
        (6.0, 3.0, [1.0, 14.0]),
    ];
    for (mean, dispersion, ends) in cases {
        let counts = response(Family::Poisson, Link::Log, f64::sqrt(dispersion));
        let found = counts.predict(&[f64::ln(mean)], &[], 0.9).unwrap()[0];
        assert_eq!([found.lower, found.upper], ends, "{mean}");
    }
    let counts = response(Family::Poisson, Link::Log, 1.0);
    assert!((counts.expected(&[1.0], &[0.6]).unwrap()[0] - 1.18_f64.exp()).abs() < 1e-12);
    assert_eq!(counts.predict(&[-30.0], &[1e6], 0.99).unwrap()[0].upper, 0.0);
}

#[test]
fn chances_of_classes_are_those_of_a_simulation() {
    const DRAWS: usize = 100_000;
    let (linear, loadings) = ([0.9, 0.0, -0.7], [0.8, 0.1, -0.5, 0.6, 0.0, -0.9]);
    let mut random = ChaCha8Rng::seed_from_u64(0);
    for link in [Link::Probit, Link::Logit] {
        let (mut wins, mut ones) = ([0.0; 3], 0.0);
        for _ in 0..DRAWS {
            let shared = [(); 2].map(|()| random.sample::<f64, _>(StandardNormal));
            let [a, b, c, d] = [(); 4].map(|()| match link {
                Link::Probit => random.sample(StandardNormal),
                _ => -(-random.random::<f64>().ln()).ln(),
            });
            let drawn = |class: usize| linear[class] + dot(&loadings[2 * class..][..2], &shared);
            let sums = [drawn(0) + a, drawn(1) + b, drawn(2) + c];
            wins[(0..3).max_by(|&i, &j| sums[i].total_cmp(&sums[j])).unwrap()] += 1.0;
            ones += f64::from(sums[0] > if link == Link::Logit { d } else { 0.0 });
        }
        let found = response(Family::Multinomial, link, 1.0).predict(&linear, &loadings, 0.9);
        for (found, wins) in found.unwrap().iter().zip(wins) {
            assert!((found.expected - wins / DRAWS as f64).abs() < 0.015, "{link}: {found:?}");
            assert!(found.lower < found.expected && found.expected < found.upper);
        }
        let found = response(Family::Binomial, link, 1.0).expected(&linear[..1], &loadings[..2]);
        assert!((found.unwrap()[0] - ones / DRAWS as f64).abs() < 0.006, "{link}");
    }
}

#[test]
fn what_makes_no_sense_is_refused() {
    assert!(Response::new(Family::Poisson, Link::Probit, 1.0).is_err());
    assert!(Response::new(Family::Gaussian, Link::Identity, f64::NAN).is_err());
    let classes = response(Family::Multinomial, Link::Logit, 1.0);
    assert!(classes.expected(&[0.0], &[]).is_err());
    assert!(classes.expected(&[0.0; 2], &[1.0; 3]).is_err());
    assert!(classes.predict(&[0.0; 2], &[], 1.0).is_err());
}
