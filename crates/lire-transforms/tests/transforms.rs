//! Each transform against its matrix, written from the definition. The Python tests compare them with
//! PyWavelets and SciPy.

use std::f64::consts::{PI, SQRT_2};

use lire_core::internal::probe;
use lire_linalg::{Mat, norm};
use lire_transforms::*;

type Dense = Mat<Complex64>;

fn dense(transform: &Transform<'_>) -> Dense {
    let (rows, cols) = transform.shape();
    let units = Dense::from_fn(cols, cols, |row, col| f64::from(row == col).into());
    Dense::from_vec(transform.apply(units.values()).unwrap(), rows, cols)
}

fn product(left: &Dense, right: &Dense) -> Dense {
    let entry = |row, col| (0..left.cols()).map(|k| left[(row, k)] * right[(k, col)]).sum();
    Dense::from_fn(left.rows(), right.cols(), entry)
}

fn kronecker(outer: &Dense, inner: &Dense) -> Dense {
    let (rows, cols) = (inner.rows(), inner.cols());
    Dense::from_fn(outer.rows() * rows, outer.cols() * cols, |row, col| {
        outer[(row / rows, col / cols)] * inner[(row % rows, col % cols)]
    })
}

#[track_caller]
fn assert_close(found: &[Complex64], expected: &[Complex64]) {
    assert_eq!(found.len(), expected.len());
    let gaps: Vec<_> = found.iter().zip(expected).map(|(a, b)| a - b).collect();
    assert!(norm(&gaps) <= 1e-12 * norm(expected), "they differ by {}", norm(&gaps));
}

/// On real unit vectors, on complex ones, and through the adjoint.
#[track_caller]
fn assert_is(transform: &Transform<'_>, expected: &Dense) {
    assert_eq!(transform.shape(), (expected.rows(), expected.cols()));
    assert_close(dense(transform).values(), expected.values());
    let x = probe(expected.cols(), 3);
    assert_close(&transform.apply(x.values()).unwrap(), product(expected, &x).values());
    let adjoint = Dense::from_fn(expected.cols(), expected.rows(), |i, j| expected[(j, i)].conj());
    assert_close(dense(&transform.to_adjoint()).values(), adjoint.values());
    check_adjoint::<Complex64>(transform).unwrap();
}

#[test]
fn cosine_and_fourier_transforms_are_products_of_their_sides() -> Result<()> {
    let cosines = |n: usize| {
        Dense::from_fn(n, n, |k, t| {
            let scale = (if k == 0 { 1.0 } else { 2.0 } / n as f64).sqrt();
            (scale * (PI * (k * (2 * t + 1)) as f64 / (2 * n) as f64).cos()).into()
        })
    };
    let waves = |n: usize| {
        let size = n as f64;
        Dense::from_fn(n, n, |k, t| Complex64::cis(-2.0 * PI * (k * t) as f64 / size) / size.sqrt())
    };
    for shape in [&[1][..], &[13], &[4, 1], &[3, 18], &[2, 3, 5]] {
        let whole = |side: &dyn Fn(usize) -> Dense| {
            shape.iter().map(|&n| side(n)).reduce(|a, b| kronecker(&a, &b)).unwrap()
        };
        assert_is(&dct(shape)?, &whole(&cosines));
        assert_is(&fft(shape)?, &whole(&waves));
    }
    Ok(())
}

#[test]
fn the_second_daubechies_wavelet_has_its_closed_form() -> Result<()> {
    let root = 3_f64.sqrt();
    let low = [1.0 + root, 3.0 + root, 3.0 - root, 1.0 - root].map(|tap| tap / (4.0 * SQRT_2));
    let high = [low[3], -low[2], low[1], -low[0]];
    let split = |n: usize| {
        Dense::from_fn(n, n, |row, col| {
            let taps = if row < n / 2 { low } else { high };
            taps.get((col + n + 1 - 2 * row % n) % n).map_or(Complex64::ZERO, Complex64::from)
        })
    };
    let db2 = |shape: &[usize], levels| wavelet(shape, Wavelet::Daubechies(2), levels);
    assert_is(&db2(&[4, 18], 1)?, &kronecker(&split(4), &split(18)));
    let coarse = split(6);
    let second = Dense::from_fn(12, 12, |row, col| match row.max(col) < 6 {
        true => coarse[(row, col)],
        false => f64::from(row == col).into(),
    });
    assert_is(&db2(&[12], 2)?, &product(&second, &split(12)));
    Ok(())
}

#[test]
fn every_wavelet_is_orthogonal_and_has_its_vanishing_moments() -> Result<()> {
    for order in 2..=20 {
        for family in [Wavelet::Daubechies(order), Wavelet::Symlet(order)] {
            assert_eq!(family.to_string().parse::<Wavelet>()?, family);
            // The filter goes round the shorter side several times.
            let (analysis, x) = (wavelet(&[8, 48], family, 3)?, probe(384, 1));
            assert_close(&analysis.adjoint(&analysis.apply(x.values())?)?, x.values());
            let power = |t: i32| (f64::from(t - 64) / 20.0).powi(order as i32 - 1);
            let split =
                wavelet(&[128], family, 1)?.apply(&(0..128).map(power).collect::<Vec<_>>())?;
            assert!(split[96].abs() < 1e-12, "{family} leaves a detail of {}", split[96]);
        }
    }
    Ok(())
}

#[test]
fn convolution_is_a_toeplitz_matrix_in_each_mode() -> Result<()> {
    let toeplitz = |mode, n: usize, kernel: &[Complex64]| {
        let k = kernel.len();
        let (first, count) = match mode {
            Mode::Full => (0, n + k - 1),
            Mode::Valid => (k - 1, n + 1 - k),
            _ => ((k - 1) / 2, n),
        };
        Dense::from_fn(count, n, |row, col| {
            let lag = match mode {
                Mode::Periodic => (row + first + n - col) % n,
                _ => (row + first).wrapping_sub(col),
            };
            kernel.get(lag).copied().unwrap_or_default()
        })
    };
    let (down, across) = (probe::<Complex64>(2, 1), probe::<f64>(5, 1).cast());
    for mode in [Mode::Full, Mode::Same, Mode::Valid, Mode::Periodic] {
        let line = toeplitz(mode, 7, across.values());
        assert_is(&convolution(&[7], across.values(), &[5], mode)?, &line);
        let both = convolution(&[3, 7], kronecker(&down, &across).values(), &[2, 5], mode)?;
        assert_is(&both, &kronecker(&toeplitz(mode, 3, down.values()), &line));
    }
    let longer = convolution(&[2], across.values(), &[5], Mode::Same)?;
    assert_is(&longer, &toeplitz(Mode::Same, 2, across.values()));
    Ok(())
}

#[test]
fn real_and_complex_parts_compose_as_their_matrices_do() -> Result<()> {
    let (real, complex) = (probe::<f64>(5, 8), probe::<Complex64>(8, 3));
    let left = matrix(Design::from_col_major(real.values(), 5, 8)?);
    let own = operator::<f64>(wavelet(&[8], Wavelet::Haar, None)?)?;
    let parts = [own, fft(&[2, 4])?, matrix(Design::from_col_major(complex.values(), 8, 3)?)];
    let side_by_side: Vec<_> = parts.iter().flat_map(|part| dense(part).into_vec()).collect();
    assert_eq!(&side_by_side[128..], complex.values());
    let expected = product(&real.clone().cast(), &Dense::from_vec(side_by_side, 8, 19));
    let whole = left.times(&hstack(&parts)?)?;
    assert_is(&whole, &expected);

    let (chosen, gains) = ([4, 0, 4], probe::<Complex64>(5, 1));
    let stacked = vstack(&[whole.select_rows(&chosen)?, diagonal(gains.values())?.times(&whole)?])?;
    let entry = |row: usize, col| match chosen.get(row) {
        Some(&row) => expected[(row, col)],
        None => gains[(row - 3, 0)] * expected[(row - 3, col)],
    };
    assert_is(&stacked, &Dense::from_fn(8, 19, entry));
    Ok(())
}

#[test]
fn column_norms_are_right_wherever_they_are_given() -> Result<()> {
    let (shape, kernel, entries) = ([4, 8], probe::<Complex64>(6, 1), probe::<f64>(32, 32));
    let blur = |mode| convolution(&shape, kernel.values(), &[2, 3], mode);
    let (cosines, waves, wrapped) = (dct(&shape)?, fft(&shape)?, blur(Mode::Periodic)?);
    let synthesis = wavelet(&shape, Wavelet::Daubechies(2), 2)?.to_adjoint();
    let (given, gains) =
        (Design::from_col_major(entries.values(), 32, 32)?, diagonal(entries.col(0))?);
    let mut parts = vec![blur(Mode::Same)?, fft(&[32])?, matrix(given), gains.clone()];
    parts.extend([&cosines, &waves, &wrapped, &synthesis].map(Transform::clone));
    parts.extend(parts.clone().iter().map(Transform::to_adjoint));
    let some = rows(32, &[0, 3, 3, 9, 14, 20, 31])?;

    let is_known = |transform: &Transform<'_>| {
        let Some(norms) = transform.column_norms().unwrap() else { return false };
        let columns = dense(transform);
        assert_eq!(norms.len(), columns.cols());
        for (col, given) in norms.into_iter().enumerate() {
            assert!((given - norm(columns.col(col))).abs() < 1e-9, "column {col} of {transform:?}");
        }
        true
    };
    for (left, right) in parts.iter().flat_map(|left| parts.iter().map(move |right| (left, right)))
    {
        let both = left.times(right)?;
        for transform in [some.times(&both)?, some.times(&both)?.times(&synthesis)?, both] {
            is_known(&transform);
        }
    }
    let scan = some.times(&waves)?;
    for transform in [
        scan.times(&synthesis)?,
        scan.times(&wrapped)?.times(&synthesis)?,
        wrapped.times(&synthesis)?.times(&gains)?,
        some.times(&cosines)?.times(&some.to_adjoint())?,
        some.times(&hstack(&[identity(32)?, cosines.to_adjoint(), synthesis.clone()])?)?,
        vstack(&[scan, some.clone()])?.times(&synthesis)?,
        blur(Mode::Full)?.select_rows(&[1, 7, 49])?,
        waves.times(&parts[2])?,
    ] {
        assert!(is_known(&transform), "{transform:?}");
    }
    Ok(())
}

#[test]
fn a_column_that_no_row_sees_has_no_length() -> Result<()> {
    let synthesis = wavelet(&[12], Wavelet::Daubechies(2), 1)?.to_adjoint();
    let zeros = |transform: Transform<'_>| {
        transform.column_norms().unwrap().unwrap().iter().filter(|&&norm| norm == 0.0).count()
    };
    assert_eq!(zeros(fft(&[12])?.select_rows(&[0])?.times(&synthesis)?), 6);
    assert_eq!(zeros(synthesis.select_rows(&[5])?), 8);
    assert_eq!(zeros(dct(&[7])?.select_rows(&[1, 3])?), 1);
    Ok(())
}

#[test]
fn bad_input_is_refused_by_name() -> Result<()> {
    #[track_caller]
    fn refused<T: std::fmt::Debug>(outcome: Result<T>, words: &str) {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    refused(dct(&[]), "is empty");
    refused(fft(&[usize::MAX, 2]), "limit");
    refused(identity(usize::MAX), "limit");
    refused(wavelet(&[8, 12], Wavelet::Haar, 3), "one is 12");
    refused(wavelet(&[7], Wavelet::Haar, None), "one is 7");
    refused(wavelet(&[8], Wavelet::Haar, usize::MAX), "one is 8");
    refused(wavelet(&[8], Wavelet::Haar, 0), "levels is 0");
    refused(wavelet(&[8], Wavelet::Daubechies(0), None), "db0");
    refused(wavelet(&[8], Wavelet::Symlet(usize::MAX), None), "no wavelet");
    refused("coif1".parse::<Wavelet>(), "coif1");
    refused(convolution(&[2], &[1.0; 3], &[3], Mode::Valid), "must fit");
    refused(convolution(&[4, 4], &[1.0; 3], &[3], Mode::Same), "differ in axes");
    refused(convolution(&[4], &[1.0; 3], &[2], Mode::Same), "3 values");
    refused(convolution(&[4], &[1.0, f64::NAN], &[2], Mode::Same), "NaN at position 1");
    refused(rows(4, &[4]), "row 4");
    refused(rows(4, &[]), "empty");
    refused(dct(&[4])?.times(&dct(&[5])?), "5 × 5");
    refused(hstack(&[]), "at least one");
    refused(vstack(&[dct(&[4])?, dct(&[5])?]), "columns, but have [4, 5]");
    refused(dct(&[4])?.apply(&[1.0; 5]), "given 5");
    refused(Design::<f64>::from_operator(fft(&[4])?), "is complex");
    Ok(())
}
