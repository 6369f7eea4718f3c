//! Planted problems, and the ways to solve them that the tables name.

use lire::{
    Context, Design, Engine, Folds, Glm, Infer, Method, Operator, Problem, Recover, Result,
};
use lire::{Status, SubsampledDct};
use lire_core::internal::Random;
use lire_linalg::{meter, norm};

pub struct Planted {
    pub design: Design<'static>,
    pub y: Vec<f64>,
    pub size: usize,
}

impl Planted {
    /// `noise` is a share of a typical measurement.
    fn on(design: Design<'static>, size: usize, signals: usize, noise: f64) -> Self {
        let (mut random, mut y) = (Random::new(1, 0), Vec::new());
        for _ in 0..signals {
            let mut x = vec![0.0; design.cols()];
            let support = random.choose((0..design.cols()).collect(), size);
            support.into_iter().for_each(|feature| x[feature] = random.normal());
            let clean = design.apply(&x).unwrap();
            let deviation = noise * norm(&clean) / (clean.len() as f64).sqrt();
            y.extend(clean.iter().map(|value| value + deviation * random.normal()));
        }
        Self { design, y, size }
    }

    pub fn dense((rows, cols, size): (usize, usize, usize), signals: usize, noise: f64) -> Self {
        let values = Random::new(0, 0).noise::<f64>(rows, cols);
        let design = Design::from_fn(rows, cols, |row, col| values[(row, col)]).unwrap();
        Self::on(design, size, signals, noise)
    }

    /// Rows of a cosine transform, with nothing known of its columns.
    pub fn matrix_free((rows, cols, size): (usize, usize, usize), noise: f64) -> Self {
        let kept = Random::new(0, 0).choose((0..cols).collect(), rows);
        let operator = Metered(SubsampledDct::forward(cols, &kept).unwrap());
        Self::on(Design::from_operator(operator).unwrap(), size, 1, noise)
    }

    /// Each measurement as 0 or 1, which serves as a class and as a count.
    pub fn rounded(self) -> Self {
        Self { y: self.y.iter().map(|&value| f64::from(value > 0.0)).collect(), ..self }
    }

    pub fn problem(&self) -> Problem<'_> {
        Problem::with_signals(&self.design, &self.y, self.y.len() / self.design.rows()).unwrap()
    }
}

/// An operator whose products count as work.
struct Metered(SubsampledDct);

impl Metered {
    /// The multiply-adds that a fast transform takes as long as, for each entry.
    const WORK: usize = 100;
}

impl Operator for Metered {
    fn shape(&self) -> (usize, usize) {
        Operator::<f64>::shape(&self.0)
    }

    fn apply(&self, vectors: &[f64], out: &mut [f64]) -> Result<()> {
        meter::add([Self::WORK, vectors.len()]);
        self.0.apply(vectors, out)
    }

    fn adjoint(&self, vectors: &[f64], out: &mut [f64]) -> Result<()> {
        meter::add([Self::WORK, out.len()]);
        self.0.adjoint(vectors, out)
    }
}

/// A way to solve a planted problem.
#[derive(Clone, Copy, Debug)]
pub enum Solver {
    /// A method that is told the sparsity.
    Given(&'static str),
    /// A method that chooses the size.
    Open(&'static str),
    /// The same, by cross-validation.
    Validated(&'static str),
    Posterior(Engine),
}

/// What the tables check of an answer.
#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub status: Status,
    pub coefficients: Vec<f64>,
}

impl Solver {
    pub fn solve(
        self,
        problem: Problem<'_>,
        size: usize,
        context: &mut Context,
    ) -> Result<Outcome> {
        let named = |name: &str| name.parse::<Method>().unwrap();
        let found = match self {
            Self::Given(name) => named(name).recover_with(&problem.sparsity(size), context)?,
            Self::Open(name) => named(name).recover_with(&problem, context)?,
            Self::Validated(name) => {
                named(name).folds(Folds::default()).recover_with(&problem, context)?
            }
            Self::Posterior(engine) => {
                let found = Glm::new(Infer::new().engine(engine)).infer_with(&problem, context)?;
                return Ok(Outcome { status: found.status(), coefficients: found.mean().to_vec() });
            }
        };
        Ok(Outcome { status: found.status(), coefficients: found.dense_coefficients() })
    }

    /// Every start, each corrector, each way to choose a size, and both engines.
    pub fn all() -> impl Iterator<Item = Self> {
        let starts = Method::starts().filter(|&name| name != "random");
        starts.chain(["random+lire", "random+swap"]).map(Self::Given).chain([
            Self::Open("auto"),
            Self::Open("lasso"),
            Self::Validated("auto"),
            Self::Posterior(Engine::Sampler),
            Self::Posterior(Engine::MessagePassing),
        ])
    }
}
