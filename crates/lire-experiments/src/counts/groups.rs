//! Sorting counts into the groups that a curve, a map or a table can show, and naming those.

use super::count::Count;
use crate::svg::rounded;

/// Enough digits to tell noise levels apart, and too few to show how a square root was rounded.
const NOISE_DIGITS: usize = 6;

/// The counts in groups of equal `key`, in order of appearance.
pub fn grouped<'a, K: PartialEq>(
    counts: impl IntoIterator<Item = &'a Count>,
    key: impl Fn(&'a Count) -> K,
) -> Vec<Vec<&'a Count>> {
    let mut groups: Vec<Vec<&Count>> = Vec::new();
    for count in counts {
        match groups.iter_mut().rev().find(|group| key(group[0]) == key(count)) {
            Some(group) => group.push(count),
            None => groups.push(vec![count]),
        }
    }
    groups
}

/// Everything about a count's problems apart from n, as phrases.
pub fn conditions(count: &Count) -> Vec<String> {
    let cell = count.cell();
    vec![
        format!("d = {}", cell.cols),
        format!("m = {}", cell.sparsity),
        format!("{} Φ", cell.matrices),
        format!("{} x", cell.amplitudes),
        cell.noise.label(|value| rounded(value, NOISE_DIGITS)),
    ]
}

/// A name for each group: its method, and those of its conditions that not all groups share. With
/// `across_sparsities`, a group spans several m, which is then no condition of it.
pub fn labels(groups: &[Vec<&Count>], across_sparsities: bool) -> Vec<String> {
    let phrases = |group: &Vec<&Count>| {
        let mut count = group[0].clone();
        if across_sparsities {
            count.cell.sparsity = 0;
        }
        [conditions(&count), vec![count.criterion]].concat()
    };
    let all: Vec<Vec<String>> = groups.iter().map(phrases).collect();
    let label = |(group, own): (&Vec<&Count>, &Vec<String>)| {
        let telling = (0..own.len()).filter(|&at| all.iter().any(|other| other[at] != own[at]));
        telling.fold(group[0].method.clone(), |label, at| format!("{label}, {}", own[at]))
    };
    groups.iter().zip(&all).map(label).collect()
}
