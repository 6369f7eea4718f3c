//! Sorting a figure's counts into its charts and curves.

use lire_experiments::{Cell, Counts, Curve};

/// The counts in groups of equal `key`, in order of appearance, each with its first cell.
pub fn grouped<K: PartialEq>(counts: &Counts, key: impl Fn(&Cell) -> K) -> Vec<(Cell, Counts)> {
    let mut groups: Vec<(Cell, Counts)> = Vec::new();
    for cell in counts.iter().map(|count| count.cell()) {
        if groups.iter().all(|(first, _)| key(first) != key(cell)) {
            groups.push((cell.clone(), counts.in_cells(|other| key(other) == key(cell))));
        }
    }
    groups
}

pub fn kind_of(cell: &Cell) -> String {
    match (cell.matrices(), cell.amplitudes()) {
        ("gaussian", "gaussian") => "Gaussian values".into(),
        ("gaussian", "signs") => "±1 values".into(),
        (matrices, "gaussian") => format!("Columns {matrices}"),
        (matrices, amplitudes) => format!("{matrices}, {amplitudes}"),
    }
}

pub fn curve_groups(counts: &Counts) -> Vec<(Cell, Counts)> {
    grouped(counts, |cell| (kind_of(cell), cell.cols(), cell.sparsity(), cell.noise()))
}

/// The curve through the named methods' counts, each pooled over its cells.
pub fn pooled(name: &str, counts: &Counts, methods: &[(usize, String)]) -> Curve {
    methods.iter().fold(Curve::new(name), |curve, (place, method)| {
        counts
            .of_method(method)
            .iter()
            .fold(curve, |curve, count| curve.point(*place as f64, count))
    })
}
