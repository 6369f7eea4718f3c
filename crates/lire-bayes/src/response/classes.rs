//! The chances of classes whose linear predictors are uncertain.
//!
//! A class's chance depends on its lead over each other class. An uncertain lead counts as a shorter,
//! certain one. That is exact for two classes under the probit, and is MacKay's rule under the logit.

use std::f64::consts::{PI, SQRT_2};

use super::{Link, Prediction};
use crate::normal;

/// The variance of the normal noise that best stands for logistic noise.
const LOGISTIC_VARIANCE: f64 = 8.0 / PI;
/// The trapezoid rule over a class's own noise, in steps of a half. It reaches further up, where an
/// unlikely class wins.
const NODES: std::ops::RangeInclusive<i32> = -10..=18;
const NODE_SPACING: f64 = 0.5;

/// By how much one class's predictor is above another's.
#[derive(Clone, Copy)]
pub(super) struct Lead {
    pub(super) mean: f64,
    pub(super) variance: f64,
}

/// The chance of class 1, and its values `width` standard deviations either side.
pub(super) fn of_two(link: Link, lead: Lead, width: Option<f64>) -> Prediction {
    // Two classes share one unit of probit noise, where several have one each.
    let factor = if link == Link::Probit { SQRT_2 } else { 1.0 };
    let lead = Lead { mean: factor * lead.mean, variance: factor * factor * lead.variance };
    of_one(link, &[lead], width)
}

/// The same for each of `count` classes.
pub(super) fn of_several(
    link: Link,
    count: usize,
    lead: impl Fn(usize, usize) -> Lead,
    width: Option<f64>,
) -> Vec<Prediction> {
    let of_class = |class| {
        let others = (0..count).filter(|&other| other != class);
        of_one(link, &others.map(|other| lead(class, other)).collect::<Vec<_>>(), width)
    };
    let mut all: Vec<Prediction> = (0..count).map(of_class).collect();
    let total: f64 = all.iter().map(|one| one.expected).sum();
    all.iter_mut().for_each(|one| one.expected /= total);
    all
}

fn of_one(link: Link, leads: &[Lead], width: Option<f64>) -> Prediction {
    let noise = if link == Link::Probit { 2.0 } else { LOGISTIC_VARIANCE };
    let at =
        |value: &dyn Fn(&Lead) -> f64| chance(link, &leads.iter().map(value).collect::<Vec<_>>());
    let expected = at(&|lead| lead.mean / (1.0 + lead.variance / noise).sqrt());
    let end = |side: f64| {
        width.map_or(expected, |width| at(&|lead| lead.mean + side * width * lead.variance.sqrt()))
    };
    Prediction { expected, lower: end(-1.0), upper: end(1.0) }
}

/// The chance of a class that has these leads over the others.
fn chance(link: Link, leads: &[f64]) -> f64 {
    match (link, leads) {
        (Link::Probit, [lead]) => normal::below(lead / SQRT_2),
        (Link::Probit, _) => {
            let term = |noise: f64| {
                let wins = leads.iter().map(|lead| normal::below(lead + noise));
                NODE_SPACING * normal::density(noise) * wins.product::<f64>()
            };
            NODES.map(|node| term(NODE_SPACING * f64::from(node))).sum::<f64>().min(1.0)
        }
        _ => 1.0 / (1.0 + leads.iter().map(|lead| (-lead).exp()).sum::<f64>()),
    }
}
