//! The singular values of a real bidiagonal matrix, by Golub and Kahan's implicit QR iteration.

use super::Stop;
use super::rotations::{Rotation, Rotations};

/// Two or three sweeps for each singular value are usual.
const MOST_SWEEPS_EACH: usize = 30;
/// An entry above the diagonal is dropped once it is this many roundings of its neighbours on it.
const ROUNDINGS: f64 = 8.0;

/// The rotations of a sweep, from the left and from the right.
type Sweep = (Vec<Rotation>, Vec<Rotation>);

/// Takes the upper bidiagonal matrix to a diagonal one, whose entries have any sign and order. The
/// singular vectors gather in `left` and `right`. `None` if it is stopped, or does not converge.
pub(super) fn diagonalise(
    diagonal: &mut [f64],
    above: &mut [f64],
    mut left: Option<&mut Rotations>,
    right: &mut Rotations,
    stop: Stop<'_>,
) -> Option<()> {
    let largest = diagonal.iter().chain(&*above).fold(0.0, |most: f64, at| most.max(at.abs()));
    let (floor, mut sweeps_left) = (f64::EPSILON * largest, MOST_SWEEPS_EACH * diagonal.len());
    let mut last = above.len();
    while last > 0 {
        let splits = |&at: &usize| {
            let beside = diagonal[at].abs() + diagonal[at + 1].abs();
            above[at].abs() <= floor.max(ROUNDINGS * f64::EPSILON * beside)
        };
        let first = (0..last).rfind(splits).map_or(0, |at| at + 1);
        if first > 0 {
            above[first - 1] = 0.0;
        }
        if first == last {
            last -= 1;
            continue;
        }
        sweeps_left = sweeps_left.checked_sub(1)?;
        let (diagonal, above) = (&mut diagonal[first..=last], &mut above[first..last]);
        diagonal.iter_mut().filter(|entry| entry.abs() <= floor).for_each(|entry| *entry = 0.0);
        let (from_left, from_right) = match diagonal.contains(&0.0) {
            true => sweep_without_shift(diagonal, above),
            false => sweep_with_shift(diagonal, above),
        };
        left.as_mut().map_or(Some(()), |left| left.sweep(first, from_left, stop))?;
        right.sweep(first, from_right, stop)?;
    }
    left.map_or(Some(()), |left| left.flush(stop))?;
    right.flush(stop)
}

/// The rotation that takes `(a, b)` to the first axis, and where it lands.
fn rotation(a: f64, b: f64) -> (Rotation, f64) {
    let length = a.hypot(b);
    if length < f64::MIN_POSITIVE { ((1.0, 0.0), a) } else { ((a / length, b / length), length) }
}

fn rotate((cos, sin): Rotation, a: f64, b: f64) -> (f64, f64) {
    (cos * a + sin * b, cos * b - sin * a)
}

/// Chases a bulge down the matrix, shifted by the smaller singular value of its last corner.
fn sweep_with_shift(diagonal: &mut [f64], above: &mut [f64]) -> Sweep {
    let (last, mut sweep) = (above.len(), Sweep::default());
    let (a, b, corner) = (diagonal[last - 1].abs(), diagonal[last].abs(), above[last - 1]);
    let shift = 2.0 * a * b / ((a + b).hypot(corner) + (a - b).hypot(corner));
    let mut pivot = (diagonal[0].abs() - shift) * (diagonal[0].signum() + shift / diagonal[0]);
    let mut bulge = above[0];
    for at in 0..last {
        let (right, length) = rotation(pivot, bulge);
        if at > 0 {
            above[at - 1] = length;
        }
        (pivot, above[at]) = rotate(right, diagonal[at], above[at]);
        (bulge, diagonal[at + 1]) = rotate(right, 0.0, diagonal[at + 1]);
        let left;
        (left, diagonal[at]) = rotation(pivot, bulge);
        (pivot, diagonal[at + 1]) = rotate(left, above[at], diagonal[at + 1]);
        if let Some(next) = above.get_mut(at + 1) {
            (bulge, *next) = rotate(left, 0.0, *next);
        }
        sweep.0.push(left);
        sweep.1.push(right);
    }
    above[last - 1] = pivot;
    sweep
}

/// Demmel and Kahan's sweep, which moves a zero on the diagonal to the end and splits it off.
fn sweep_without_shift(diagonal: &mut [f64], above: &mut [f64]) -> Sweep {
    let (last, mut sweep) = (above.len(), Sweep::default());
    let (mut left, mut right): (Rotation, Rotation) = ((1.0, 0.0), (1.0, 0.0));
    for at in 0..last {
        let length;
        (right, length) = rotation(diagonal[at] * right.0, above[at]);
        if at > 0 {
            above[at - 1] = left.1 * length;
        }
        (left, diagonal[at]) = rotation(left.0 * length, diagonal[at + 1] * right.1);
        sweep.0.push(left);
        sweep.1.push(right);
    }
    let rest = diagonal[last] * right.0;
    (diagonal[last], above[last - 1]) = (rest * left.0, rest * left.1);
    sweep
}
