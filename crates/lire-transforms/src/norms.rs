//! The lengths of a product's columns, where its structure gives them cheaply.
//!
//! Factors on the left that only pick or scale rows amount to a weight for each row of the rest.
//! Factors on the right that only pick or scale columns do the same to the lengths.

use lire_core::Result;

use crate::block::Direction::{Adjoint, Forward};
use crate::block::{Block, Direction};
use crate::factor::{Factor, Map, adjoint_of, apply, shape};
use crate::fourier::Fourier;
use crate::grid::Grid;
use crate::wavelet::Pyramid;

/// The error of a fast transform, as a share of its largest result, with room to spare.
const ROUNDING: f64 = 256.0 * f64::EPSILON;

pub(crate) fn column_norms(factors: &[Factor<'_>]) -> Result<Option<Vec<f64>>> {
    let Some(squares) = weighted_squares(&vec![1.0; shape(factors).0], factors)? else {
        return Ok(None);
    };
    // Where squares have left the range of f64, the caller had better measure the columns.
    let in_range = squares.iter().all(|&square| square == 0.0 || square.is_normal())
        && squares.iter().any(|&square| square > 0.0);
    Ok(in_range.then(|| squares.into_iter().map(f64::sqrt).collect()))
}

/// `Σᵢ weights[i] · |Φᵢⱼ|²` for each column j of the product Φ.
fn weighted_squares(weights: &[f64], factors: &[Factor<'_>]) -> Result<Option<Vec<f64>>> {
    let (Some((first, tail)), Some((last, head))) = (factors.split_first(), factors.split_last())
    else {
        return Ok(Some(weights.to_vec()));
    };
    let uniform = weights.iter().all(|&weight| weight == weights[0]);
    match (&*first.map, first.direction) {
        (Map::Wavelet(_) | Map::Cosine(_) | Map::Fourier(_), _) if uniform => {
            return weighted_squares(weights, tail);
        }
        (Map::Diagonal(entries), _) => return weighted_squares(&scaled(weights, entries), tail),
        (Map::Rows { size, rows }, Forward) => {
            return weighted_squares(&Block::of(weights).scatter(rows, *size).values, tail);
        }
        (Map::Stack(parts), Adjoint) => return one_above_another(weights, parts, tail),
        _ => {}
    }
    match (&*last.map, last.direction) {
        (Map::Diagonal(entries), _) => {
            Ok(weighted_squares(weights, head)?.map(|squares| scaled(&squares, entries)))
        }
        (Map::Rows { size, rows }, Adjoint) => Ok(weighted_squares(weights, head)?
            .map(|squares| Block::real(squares).gather(rows, *size).values)),
        (Map::Stack(parts), Forward) => {
            let of_part = |part: &Vec<_>| weighted_squares(weights, &[head, part].concat());
            let all: Option<Vec<_>> = parts.iter().map(of_part).collect::<Result<_>>()?;
            Ok(all.map(|all| all.concat()))
        }
        (map, direction) if head.is_empty() => Ok(of_one(weights, map, direction, uniform)),
        (Map::Wavelet(pyramid), Adjoint) if ignores_shifts(head, &pyramid.grid, uniform) => {
            by_bands(weights, factors, pyramid).map(Some)
        }
        (Map::Convolution(convolution), _) => match convolution.period() {
            Some(grid) if ignores_shifts(head, grid, uniform) => {
                Ok(Some(vec![of_column(weights, factors, 0)?; grid.size()]))
            }
            _ => Ok(None),
        },
        _ => Ok(None),
    }
}

fn scaled(squares: &[f64], entries: &Block) -> Vec<f64> {
    squares.iter().zip(entries.squared_magnitudes()).map(|(a, b)| a * b).collect()
}

fn one_above_another(
    mut weights: &[f64],
    adjoints: &[Vec<Factor<'_>>],
    right: &[Factor<'_>],
) -> Result<Option<Vec<f64>>> {
    let mut sums = Vec::new();
    for adjoint in adjoints {
        let own;
        (own, weights) = weights.split_at(shape(adjoint).1);
        let factors = [&adjoint_of(adjoint), right].concat();
        let Some(squares) = weighted_squares(own, &factors)? else { return Ok(None) };
        sums.resize(squares.len(), 0.0);
        sums.iter_mut().zip(squares).for_each(|(sum, square)| *sum += square);
    }
    Ok(Some(sums))
}

fn of_one(weights: &[f64], map: &Map<'_>, direction: Direction, uniform: bool) -> Option<Vec<f64>> {
    let sums = match (map, direction) {
        (Map::Matrix(matrix), Forward) if uniform => {
            return Some(
                matrix.column_norms()?.iter().map(|norm| weights[0] * norm * norm).collect(),
            );
        }
        (Map::Fourier(_), _) => {
            vec![weights.iter().sum::<f64>() / weights.len() as f64; weights.len()]
        }
        (Map::Cosine(cosine), _) => cosine.weighted_squares(weights, direction),
        (Map::Convolution(convolution), _) => convolution.weighted_squares(weights, direction),
        (Map::Wavelet(pyramid), Adjoint) => of_wavelets(weights, pyramid),
        _ => return None,
    };
    Some(without_rounding(sums, ROUNDING))
}

/// In each band, the sums are the weights' correlation with one squared wavelet.
fn of_wavelets(weights: &[f64], pyramid: &Pyramid) -> Vec<f64> {
    let fourier = Fourier::new(pyramid.grid.clone());
    let mut sums = vec![0.0; weights.len()];
    for band in pyramid.bands() {
        let mut wavelet = unit(weights.len(), band.places[0]);
        pyramid.apply(&mut wavelet.values, Adjoint);
        let response = fourier.response(Block::real(wavelet.squared_magnitudes()));
        let mut correlation = Block::of(weights);
        fourier.filter(&mut correlation, &response, Adjoint);
        for (place, shift) in band.places.into_iter().zip(band.shifts) {
            sums[place] = correlation.values[shift];
        }
    }
    sums
}

/// Whether shifting a vector around `grid` leaves the weighted length of its product as it is. A
/// shift passes through a periodic convolution, and only turns the phases of Fourier samples.
fn ignores_shifts(factors: &[Factor<'_>], grid: &Grid, uniform: bool) -> bool {
    factors.iter().enumerate().all(|(index, factor)| match &*factor.map {
        Map::Fourier(fourier) => index == 0 && fourier.grid == *grid,
        Map::Convolution(convolution) => {
            convolution.period() == Some(grid) && (index > 0 || uniform)
        }
        _ => false,
    })
}

fn by_bands(weights: &[f64], factors: &[Factor<'_>], pyramid: &Pyramid) -> Result<Vec<f64>> {
    let mut sums = vec![0.0; pyramid.grid.size()];
    for band in pyramid.bands() {
        let sum = of_column(weights, factors, band.places[0])?;
        band.places.into_iter().for_each(|place| sums[place] = sum);
    }
    // Here the entries were rounded before they were squared.
    Ok(without_rounding(sums, ROUNDING * ROUNDING))
}

fn of_column(weights: &[f64], factors: &[Factor<'_>], col: usize) -> Result<f64> {
    let column = apply(factors, unit(shape(factors).1, col))?;
    Ok(lire_linalg::dot(weights, &column.squared_magnitudes()))
}

fn unit(size: usize, place: usize) -> Block {
    Block::real(vec![1.0]).scatter(&[place], size)
}

/// Zeroes the sums below `share` of the largest, so that a column which no row sees is never chosen.
fn without_rounding(sums: Vec<f64>, share: f64) -> Vec<f64> {
    let floor = share * sums.iter().copied().fold(0.0, f64::max);
    sums.into_iter().map(|sum| if sum < floor { 0.0 } else { sum }).collect()
}
