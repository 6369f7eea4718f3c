//! Every method that a figure shows, under the name that its counts carry.

use lire::{
    Auto, BasisPursuit, CoSaMp, Context, Error, ErrorKind, Lasso, LassoFit, Lire, Omp, Problem,
    RandomStart, Recover, Recovery, Result,
};
use lire_experiments::Sweep;

use crate::grid::Scale;

pub const OMP: &str = "OMP";
pub const COSAMP: &str = "CoSaMP";
pub const BP: &str = "BP";
pub const AUTO: &str = "auto";
pub const LASSO_LARGEST: &str = "LASSO (m largest)";
pub const LASSO_RAW: &str = "LASSO (raw)";
pub const STANDALONE: &str = "LiRE alone";
pub const OMP_1_PASS: &str = "OMP + 1 pass";
pub const OMP_3_PASSES: &str = "OMP + 3 passes";
pub const OMP_5_PASSES: &str = "OMP + 5 passes";
pub const COSAMP_5_PASSES: &str = "CoSaMP + 5 passes";
pub const BP_5_PASSES: &str = "BP + 5 passes";

/// The figures' LASSO has the usual fixed grid of three decades.
const LASSO_GRID_RATIO: f64 = 1e-3;

/// The list sizes of fig7, in percent of m.
pub const LIST_PERCENTS: [usize; 6] = [5, 10, 25, 50, 75, 100];
pub const PASSES: [usize; 5] = [1, 2, 3, 5, 10];
/// The factors by which a list that starts at m shrinks after each pass.
pub const SHRINKING: [f64; 2] = [0.9, 0.7];

/// The passes that fig9 follows one by one.
pub const PASSES_FOLLOWED: usize = 8;

/// OMP's answer after so many passes.
pub fn after_pass(pass: usize) -> String {
    if pass == 0 { OMP.into() } else { format!("OMP + LiRE: pass {pass}") }
}

pub fn with_list(percent: usize, passes: usize) -> String {
    format!("OMP + LiRE: list {percent}% of m; passes {passes}")
}

pub fn with_shrinking_list(factor: f64, passes: usize) -> String {
    format!("OMP + LiRE: list m shrinking by {factor}; passes {passes}")
}

/// CoSaMP with the paper's d/4 iterations.
struct PaperCoSaMp;

impl Recover for PaperCoSaMp {
    fn recover_with(&self, problem: &Problem<'_>, context: &mut Context) -> Result<Recovery> {
        CoSaMp::new().max_iterations(problem.design().cols() / 4).recover_with(problem, context)
    }
}

/// A pass depends only on the support before it, so more passes continue from fewer.
pub fn all(scale: &Scale) -> Sweep {
    let passes = |count| Lire::new().passes(count);
    let raw_support = |found: &Recovery| {
        let support = found.report::<LassoFit>().map(|fit| fit.support().clone());
        support.ok_or_else(|| Error::new(ErrorKind::Unsupported, "the LASSO kept no penalised fit"))
    };
    let mut sweep = Sweep::new()
        .method(OMP, Omp::new())
        .corrected(OMP_1_PASS, OMP, passes(1))
        .corrected(OMP_3_PASSES, OMP_1_PASS, passes(2))
        .corrected(OMP_5_PASSES, OMP_3_PASSES, passes(2))
        .method(COSAMP, PaperCoSaMp)
        .corrected(COSAMP_5_PASSES, COSAMP, passes(5))
        .method(BP, BasisPursuit::new())
        .corrected(BP_5_PASSES, BP, passes(5))
        .method(LASSO_LARGEST, Lasso::new().grid_ratio(LASSO_GRID_RATIO))
        .rescored(LASSO_RAW, LASSO_LARGEST, raw_support)
        .seeded_method(STANDALONE, move |seed| passes(1).after(RandomStart::new(seed)))
        .seeded_method(AUTO, |seed| Auto::new().seed(seed));
    let sparsity = scale.shrunk(70);
    for percent in LIST_PERCENTS {
        let (mut start, mut done) = (OMP.to_owned(), 0);
        for count in PASSES {
            let lire = passes(count - done).list_size((sparsity * percent).div_ceil(100));
            sweep = sweep.corrected(&with_list(percent, count), &start, lire);
            (start, done) = (with_list(percent, count), count);
        }
    }
    for (factor, count) in
        SHRINKING.into_iter().flat_map(|factor| PASSES.map(|count| (factor, count)))
    {
        let lire = passes(count).list_size(sparsity).shrinking_list(factor);
        sweep = sweep.corrected(&with_shrinking_list(factor, count), OMP, lire);
    }
    for pass in 1..=PASSES_FOLLOWED {
        sweep = sweep.corrected(&after_pass(pass), &after_pass(pass - 1), passes(1));
    }
    sweep
}
