//! The terms that a credible set could hold.

use lire_core::{Context, Result, Scalar};

use super::candidates::Candidates;
use super::model::Model;
use crate::posterior::Contender;

/// A term less likely than this is in no credible set.
const LEAST_CHANCE: f64 = 1e-4;
/// Nor is one that has so many likelier ones. Without a rotation, each costs a sweep of the design,
/// and a time limit leaves room for few of those.
const MOST_CONTENDERS: usize = 500;
const MOST_UNROTATED_CONTENDERS: usize = 250;
const MOST_LATE_CONTENDERS: usize = 32;

/// Likeliest first, from each candidate's chance and from draws of the support.
pub(super) fn contenders<T: Scalar, W: Scalar>(
    candidates: &Candidates<'_, T>,
    model: &Model<'_, W>,
    chances: &[f64],
    draws: &[Vec<usize>],
    context: &Context,
) -> Result<Vec<Contender>> {
    let terms = &model.terms;
    let chance = |term: usize| chances[terms.span(term).start];
    let mut ranked: Vec<_> =
        (0..terms.count()).filter(|&one| chance(one) >= LEAST_CHANCE).collect();
    ranked.sort_by(|&a, &b| chance(b).total_cmp(&chance(a)));
    ranked.truncate(match model.gram.rotation().is_some() {
        true => MOST_CONTENDERS,
        false if context.out_of_time()? => MOST_LATE_CONTENDERS,
        false => MOST_UNROTATED_CONTENDERS,
    });
    let contender = |&term: &usize| Contender::new(&candidates.features_of(term), chance(term));
    let mut contenders: Vec<_> = ranked.iter().map(contender).collect();
    let mut places = vec![None; terms.count()];
    ranked.iter().enumerate().for_each(|(place, &term)| places[term] = Some(place));
    for (index, draw) in draws.iter().enumerate() {
        let held = terms.within(draw).filter_map(|term| places[term]);
        held.for_each(|place| contenders[place].was_drawn(index));
    }

    // Single features are compared by their Gram matrix, in which a group's first member is a filler.
    let firsts: Vec<usize> = ranked.iter().map(|&term| terms.span(term).start).collect();
    let gram = model.gram.unweighted(&firsts, context)?;
    for (place, (contender, &term)) in contenders.iter_mut().zip(&ranked).enumerate() {
        let has_rivals = !terms.groups.is_empty() && !context.out_of_time()?;
        let rivals = if has_rivals { model.rivals_of(term, context)? } else { &[] };
        contender.correlate((0..place).map(|other| {
            match term.max(ranked[other]) < terms.singles {
                true => {
                    let squares = gram[(place, place)].re() * gram[(other, other)].re();
                    gram[(place, other)].magnitude() / squares.sqrt()
                }
                false => f64::from(rivals.contains(&ranked[other])),
            }
        }));
    }
    Ok(contenders)
}
