//! How often the default method finds a planted support.

use lire::{Auto, Problem, Recover};
use lire_core::internal::Random;

use crate::common::data::{Data, normal};
use crate::common::noise::{Entries, pure_noise};
use crate::{one_thread, timed};

const TRIALS: u64 = 200;

#[derive(Clone, Copy)]
struct Kind {
    rows: usize,
    size: usize,
    correlation: f64,
    value: fn(&mut Random) -> f64,
    noise: f64,
    signals: usize,
    six_digits: bool,
    nonnegative: bool,
    size_given: bool,
}

const GAUSSIAN: Kind = Kind {
    rows: 155,
    size: 70,
    correlation: 0.0,
    value: normal,
    noise: 0.0,
    signals: 1,
    six_digits: false,
    nonnegative: false,
    size_given: true,
};

impl Kind {
    /// Whether the support was found, and in how many seconds.
    fn trial(&self, seed: u64) -> (bool, f64) {
        let random = &mut Random::new(seed, 100);
        let data = Data::gaussian(self.rows, 512, self.correlation, random);
        let mut data =
            data.plant(self.size, self.signals, random, self.value).noisy(self.noise, seed);
        if self.six_digits {
            data.y.iter_mut().for_each(|value| *value = format!("{value:.5e}").parse().unwrap());
        }
        let design = data.design();
        let problem = Problem::with_signals(&design, &data.y, self.signals).unwrap();
        let problem =
            problem.nonnegative(self.nonnegative).sparsity(self.size_given.then_some(self.size));
        timed(1, || {
            Auto::new().recover_with(&problem, &mut one_thread()).unwrap().support()
                == &data.planted
        })
    }
}

pub fn rates() {
    let unsized_kind = Kind { size_given: false, ..GAUSSIAN };
    let at_least_one =
        |random: &mut Random| (1.0 + random.normal().abs()) * random.normal().signum();
    let kinds = [
        ("Gaussian values", GAUSSIAN),
        ("Gaussian values", Kind { rows: 145, ..GAUSSIAN }),
        ("Gaussian values", Kind { rows: 135, ..GAUSSIAN }),
        ("Gaussian values, y to six digits", Kind { six_digits: true, ..GAUSSIAN }),
        ("±1 values", Kind { rows: 205, value: |random| random.normal().signum(), ..GAUSSIAN }),
        (
            "Neighbouring columns correlated at 0.9",
            Kind { rows: 160, correlation: 0.9, ..GAUSSIAN },
        ),
        (
            "Equal values, non-negative",
            Kind { rows: 190, value: |_| 1.0, nonnegative: true, ..GAUSSIAN },
        ),
        ("16 joint signals", Kind { rows: 110, size: 50, signals: 16, ..GAUSSIAN }),
        ("Gaussian values", Kind { rows: 180, ..unsized_kind }),
        (
            "Values of size 1 or more, σ = 0.05",
            Kind { rows: 120, size: 15, value: at_least_one, noise: 0.05, ..unsized_kind },
        ),
        ("Pure noise", Kind { rows: 120, size: 0, noise: 1.0, ..unsized_kind }),
    ];
    println!("| Problem | n | m | m given | Exact support |\n|---|---|---|---|---|");
    for (name, kind) in kinds {
        let percent =
            100.0 * (0..TRIALS).filter(|&seed| kind.trial(seed).0).count() as f64 / TRIALS as f64;
        println!(
            "| {name} | {} | {} | {} | {percent}% |",
            kind.rows,
            kind.size,
            if kind.size_given { "yes" } else { "no" }
        );
    }
}

pub fn failed_search() {
    let trials = (0..).map(|seed| Kind { rows: 135, ..GAUSSIAN }.trial(seed));
    let mut seconds: Vec<f64> =
        trials.filter(|trial| !trial.0).map(|trial| trial.1).take(15).collect();
    seconds.sort_by(f64::total_cmp);
    println!(
        "15 failed searches at n = 135: median {:.3} s, longest {:.3} s",
        seconds[7], seconds[14]
    );
}

/// How often the default method returns no feature for pure noise, and calls it exact.
pub fn noise() {
    use Entries::{Gaussian, Rare, VeryRare};
    const DRAWS: u64 = 50;
    const SHAPES: [(usize, usize); 5] = [(8, 200), (12, 1000), (30, 500), (100, 200), (1000, 100)];
    let heads = SHAPES.map(|(rows, cols)| format!("{rows} × {cols}")).join(" | ");
    println!(
        "| Columns, measurements | {heads} | Called exact |\n|---|{}---|",
        "---|".repeat(SHAPES.len())
    );
    for entries in [(Gaussian, Gaussian), (Rare, Rare), (VeryRare, Rare)] {
        let mut exact = 0;
        let shares = SHAPES.map(|(rows, cols)| {
            let is_empty = |&seed: &u64| {
                let data = pure_noise(rows, cols, entries, seed);
                let design = data.design();
                let problem = Problem::new(&design, &data.y).unwrap().intercept(seed % 2 == 0);
                let found = Auto::new().recover_with(&problem, &mut one_thread()).unwrap();
                exact += usize::from(found.is_exact());
                found.support().is_empty()
            };
            format!("{}%", 100 * (0..DRAWS).filter(is_empty).count() as u64 / DRAWS)
        });
        println!("| {entries:?} | {} | {exact} |", shares.join(" | "));
    }
}
