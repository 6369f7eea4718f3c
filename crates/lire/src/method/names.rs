//! The names of the starts and the correctors.

use lire_core::{Result, bail};

/// One link of a method's name, such as `omp` or `lire` in `omp+lire`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Part {
    Start(Start),
    Stage(Stage),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Start {
    Auto,
    Omp,
    CoSaMp,
    Subspace,
    HardThresholding,
    BasisPursuit,
    BasisPursuitLp,
    Lasso,
    Irls,
    Vamp,
    Bayes,
    Random,
}

pub(super) const STARTS: &[(&str, Start)] = &[
    ("auto", Start::Auto),
    ("omp", Start::Omp),
    ("cosamp", Start::CoSaMp),
    ("sp", Start::Subspace),
    ("htp", Start::HardThresholding),
    ("bp", Start::BasisPursuit),
    ("bp-lp", Start::BasisPursuitLp),
    ("lasso", Start::Lasso),
    ("irls", Start::Irls),
    ("vamp", Start::Vamp),
    ("bayes", Start::Bayes),
    ("random", Start::Random),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    Lire,
    Swap,
}

const STAGES: &[(&str, Stage)] = &[("lire", Stage::Lire), ("swap", Stage::Swap)];

impl Part {
    pub(super) fn name(self) -> &'static str {
        let starts = STARTS.iter().map(|&(name, start)| (name, Self::Start(start)));
        let mut all = starts.chain(STAGES.iter().map(|&(name, stage)| (name, Self::Stage(stage))));
        all.find(|entry| entry.1 == self).map_or("", |entry| entry.0)
    }
}

pub(super) fn join(parts: impl IntoIterator<Item = Part>, separator: &str) -> String {
    parts.into_iter().map(Part::name).collect::<Vec<_>>().join(separator)
}

fn look_up<V: Copy>(table: &[(&str, V)], name: &str) -> Option<V> {
    table.iter().find(|entry| entry.0.eq_ignore_ascii_case(name.trim())).map(|entry| entry.1)
}

fn listed<V>(table: &[(&str, V)]) -> String {
    table.iter().map(|entry| entry.0).collect::<Vec<_>>().join(", ")
}

/// Reads correctors, such as `lire+swap`.
pub(super) fn parse_stages(name: &str) -> Result<Vec<Stage>> {
    let stage = |part: &str| match look_up(STAGES, part) {
        Some(stage) => Ok(stage),
        None => {
            let stages = listed(STAGES);
            bail!(InvalidArgument, "there is no corrector {part:?}; the correctors are {stages}")
        }
    };
    name.split('+').map(stage).collect()
}

/// Reads a start with any correctors, such as `omp+lire`.
pub(super) fn parse_method(name: &str) -> Result<(Start, Vec<Stage>)> {
    let (first, rest) =
        name.split_once('+').map_or((name, None), |(first, rest)| (first, Some(rest)));
    let Some(start) = look_up(STARTS, first) else {
        let (starts, stages) = (listed(STARTS), listed(STAGES));
        bail!(
            InvalidArgument,
            "there is no method {name:?}; start with one of {starts}, and add any of {stages}, as in omp+lire"
        )
    };
    Ok((start, rest.map_or(Ok(Vec::new()), parse_stages)?))
}
