//! The transforms from which all others are composed.

use lire_core::{Design, Operator, Result, Scalar, bail};

use crate::block::Block;
use crate::convolution::Convolution;
use crate::cosine::Cosine;
use crate::factor::Map;
use crate::fourier::Fourier;
use crate::grid::Grid;
use crate::wavelet::Pyramid;
use crate::{Mode, Transform, Wavelet};

/// The orthogonal, periodic wavelet transform of a signal of this shape, over `levels` levels or by
/// default [`Wavelet::default_levels`]. Its adjoint makes a signal of coefficients.
///
/// The coefficients lie on the signal's own grid, the coarsest first along each axis, as PyWavelets'
/// `coeffs_to_array(wavedecn(signal, wavelet, "periodization", levels))` lays them out.
///
/// ```
/// use lire_transforms::{Wavelet, wavelet};
///
/// let coefficients = wavelet(&[4], Wavelet::Haar, 2)?.apply(&[3.0_f64, 3.0, 1.0, 1.0])?;
/// assert_eq!(coefficients.iter().map(|value| value.round()).collect::<Vec<_>>(), [4.0, 2.0, 0.0, 0.0]);
/// # Ok::<(), lire_transforms::Error>(())
/// ```
///
/// # Errors
/// If the shape is empty or has over 2²⁸ values, a side is no multiple of 2 to the power `levels`,
/// or the wavelet's order is out of range.
pub fn wavelet(
    shape: &[usize],
    wavelet: Wavelet,
    levels: impl Into<Option<usize>>,
) -> Result<Transform<'static>> {
    let levels = levels.into().unwrap_or_else(|| wavelet.default_levels(shape));
    Ok(Transform::of(Map::Wavelet(Pyramid::new(Grid::new(shape)?, wavelet, levels)?)))
}

/// The orthonormal cosine transform of type II along every axis: SciPy's `dctn(signal, norm="ortho")`.
///
/// ```
/// let spectrum = lire_transforms::dct(&[2, 2])?.apply(&[1.0_f64; 4])?;
/// assert!((spectrum[0] - 2.0).abs() < 1e-15);
/// # Ok::<(), lire_transforms::Error>(())
/// ```
///
/// # Errors
/// If the shape is empty or has over 2²⁸ values.
pub fn dct(shape: &[usize]) -> Result<Transform<'static>> {
    Ok(Transform::of(Map::Cosine(Cosine::new(Grid::new(shape)?))))
}

/// The orthonormal Fourier transform along every axis: SciPy's `fftn(signal, norm="ortho")`.
///
/// ```
/// use lire_transforms::{Complex64, fft};
///
/// assert_eq!(fft(&[4])?.apply(&[Complex64::ONE; 4])?[0], Complex64::new(2.0, 0.0));
/// # Ok::<(), lire_transforms::Error>(())
/// ```
///
/// # Errors
/// If the shape is empty or has over 2²⁸ values.
pub fn fft(shape: &[usize]) -> Result<Transform<'static>> {
    Ok(Transform::of(Map::Fourier(Fourier::new(Grid::new(shape)?))))
}

/// Convolution of a signal of this shape with `kernel`, which is in C order and has as many axes:
/// SciPy's `signal.convolve(signal, kernel, mode)`.
///
/// ```
/// use lire_transforms::{Mode, convolution};
///
/// let blurred = convolution(&[4], &[1.0, 2.0, 3.0], &[3], Mode::Same)?.apply(&[0.0_f64, 1.0, 0.0, 0.0])?;
/// assert_eq!(blurred.iter().map(|value| value.round()).collect::<Vec<_>>(), [1.0, 2.0, 3.0, 0.0]);
/// # Ok::<(), lire_transforms::Error>(())
/// ```
///
/// # Errors
/// If a shape is empty or too large, the kernel does not have its shape or is not finite, or it is
/// longer than the signal in a valid or periodic convolution.
pub fn convolution<T: Scalar>(
    shape: &[usize],
    kernel: &[T],
    kernel_shape: &[usize],
    mode: Mode,
) -> Result<Transform<'static>> {
    let grid = Grid::new(shape)?;
    let kernel_grid = Grid::new(kernel_shape).map_err(|error| error.at("the kernel"))?;
    if kernel.len() != kernel_grid.size() {
        bail!(Shape, "a kernel of shape {kernel_shape:?} cannot have {} values", kernel.len());
    }
    let convolution = Convolution::new(&grid, finite("kernel", kernel)?, &kernel_grid, mode)?;
    Ok(Transform::of(Map::Convolution(convolution)))
}

/// Picks the listed entries of a vector of `size` values. They may repeat.
///
/// ```
/// assert_eq!(lire_transforms::rows(3, &[2, 0])?.apply(&[4.0, 5.0, 6.0])?, [6.0, 4.0]);
/// # Ok::<(), lire_transforms::Error>(())
/// ```
///
/// # Errors
/// If there are no rows, one is not below `size`, or `size` is above 2²⁸.
pub fn rows(size: usize, rows: &[usize]) -> Result<Transform<'static>> {
    Grid::new(&[size])?;
    if rows.is_empty() {
        bail!(Shape, "the transform is empty: none of the {size} rows is chosen");
    }
    if let Some(row) = rows.iter().find(|&&row| row >= size) {
        bail!(InvalidArgument, "row {row} is out of range: there are {size}");
    }
    Ok(Transform::of(Map::Rows { size, rows: rows.to_vec() }))
}

/// Multiplies each value of a vector by its own entry.
///
/// ```
/// assert_eq!(lire_transforms::diagonal(&[2.0, -1.0])?.apply(&[4.0, 5.0])?, [8.0, -5.0]);
/// # Ok::<(), lire_transforms::Error>(())
/// ```
///
/// # Errors
/// If there are no entries, or one is not finite.
pub fn diagonal<T: Scalar>(entries: &[T]) -> Result<Transform<'static>> {
    Grid::new(&[entries.len()])?;
    Ok(Transform::of(Map::Diagonal(finite("diagonal", entries)?)))
}

/// The identity, whose columns are spikes. [`hstack`] has an example.
///
/// # Errors
/// If `size` is zero or above 2²⁸.
pub fn identity(size: usize) -> Result<Transform<'static>> {
    diagonal(&vec![1.0; Grid::new(&[size])?.size()])
}

/// A design as a transform. Its scalar need not be that of the vectors.
///
/// ```
/// use lire_transforms::{Design, dct, matrix};
///
/// let sums = matrix(Design::from_row_major(&[1.0; 4], 1, 4)?);
/// let of_cosines = sums.times(&dct(&[4])?.to_adjoint())?;
/// assert!((of_cosines.apply(&[1.0_f64, 0.0, 0.0, 0.0])?[0] - 2.0).abs() < 1e-15);
/// # Ok::<(), lire_transforms::Error>(())
/// ```
pub fn matrix<'a, T: Scalar>(design: Design<'a, T>) -> Transform<'a> {
    Transform::of(Map::Matrix(Box::new(design)))
}

/// A caller's operator as a transform: [`matrix`] of [`Design::from_operator`].
///
/// # Errors
/// If it fails [`check_adjoint`](crate::check_adjoint).
pub fn operator<'a, T: Scalar>(operator: impl Operator<T> + 'a) -> Result<Transform<'a>> {
    Design::from_operator(operator).map(matrix)
}

/// Transforms side by side: the columns of the first, then those of the second, and so on.
///
/// ```
/// use lire_transforms::{dct, hstack, identity};
///
/// let spikes_and_cosines = hstack(&[identity(64)?, dct(&[64])?.to_adjoint()])?;
/// assert_eq!(spikes_and_cosines.shape(), (64, 128));
/// # Ok::<(), lire_transforms::Error>(())
/// ```
///
/// # Errors
/// If there are none, or their numbers of rows differ.
pub fn hstack<'a>(parts: &[Transform<'a>]) -> Result<Transform<'a>> {
    stack(parts, "rows")
}

/// Transforms one above another: the rows of the first, then those of the second, and so on.
///
/// ```
/// use lire_transforms::{identity, rows, vstack};
///
/// assert_eq!(vstack(&[identity(2)?, rows(2, &[0])?])?.apply(&[4.0, 5.0])?, [4.0, 5.0, 4.0]);
/// # Ok::<(), lire_transforms::Error>(())
/// ```
///
/// # Errors
/// If there are none, or their numbers of columns differ.
pub fn vstack<'a>(parts: &[Transform<'a>]) -> Result<Transform<'a>> {
    let adjoints: Vec<_> = parts.iter().map(Transform::to_adjoint).collect();
    Ok(stack(&adjoints, "columns")?.to_adjoint())
}

/// `shared` is what the caller calls the rows of `parts`.
fn stack<'a>(parts: &[Transform<'a>], shared: &str) -> Result<Transform<'a>> {
    let sizes: Vec<usize> = parts.iter().map(|part| part.shape().0).collect();
    let Some(first) = sizes.first() else { bail!(Shape, "a stack needs at least one part") };
    if sizes.iter().any(|size| size != first) {
        bail!(Shape, "the parts of a stack must have equally many {shared}, but have {sizes:?}");
    }
    Ok(Transform::of(Map::Stack(parts.iter().map(|part| part.factors.clone()).collect())))
}

fn finite<T: Scalar>(what: &str, values: &[T]) -> Result<Block> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(at) => bail!(NonFinite, "the {what} has {} at position {at}", values[at]),
        None => Ok(Block::of(values)),
    }
}
