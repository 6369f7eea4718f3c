//! The vectors that pass from one factor of a product to the next.

use lire_core::{Complex64, Scalar};

/// Which of a map's two products to take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Direction {
    Forward,
    Adjoint,
}

impl Direction {
    pub(crate) fn reversed(self) -> Self {
        if self == Self::Forward { Self::Adjoint } else { Self::Forward }
    }
}

/// Vectors laid one after another: all their real parts, and then any imaginary parts. So a real
/// map sees a complex block as twice as many real vectors, and does half the work on a real one.
#[derive(Clone)]
pub(crate) struct Block {
    pub(crate) values: Vec<f64>,
    pub(crate) is_complex: bool,
}

impl Block {
    pub(crate) fn real(values: Vec<f64>) -> Self {
        Self { values, is_complex: false }
    }

    pub(crate) fn of<T: Scalar>(numbers: &[T]) -> Self {
        let is_complex = numbers.iter().any(|number| number.im() != 0.0);
        let mut values = Vec::with_capacity(numbers.len() * (1 + usize::from(T::IS_COMPLEX)));
        values.extend(numbers.iter().map(|number| number.re()));
        if is_complex {
            values.extend(numbers.iter().map(|number| number.im()));
        }
        Self { values, is_complex }
    }

    /// The real parts, and the imaginary parts if there are any.
    fn parts(&self) -> (&[f64], &[f64]) {
        self.values.split_at(self.values.len() / (1 + usize::from(self.is_complex)))
    }

    /// The real and the imaginary parts, which are zeros if the block was real.
    pub(crate) fn complex_parts(&mut self) -> (&mut [f64], &mut [f64]) {
        let count = self.parts().0.len();
        self.values.resize(2 * count, 0.0);
        self.is_complex = true;
        self.values.split_at_mut(count)
    }

    pub(crate) fn into_real_parts(mut self) -> Self {
        self.values.truncate(self.parts().0.len());
        Self::real(self.values)
    }

    pub(crate) fn write_to<T: Scalar>(&self, out: &mut [T]) {
        let (re, im) = self.parts();
        if self.is_complex {
            for (out, (&re, &im)) in out.iter_mut().zip(re.iter().zip(im)) {
                *out = T::from_parts(re, im);
            }
        } else {
            out.iter_mut().zip(re).for_each(|(out, &re)| *out = T::from_f64(re));
        }
    }

    pub(crate) fn to_vec<T: Scalar>(&self) -> Vec<T> {
        let mut out = vec![T::ZERO; self.parts().0.len()];
        self.write_to(&mut out);
        out
    }

    /// Applies a real map, which reads `given` values and adds into `made` zeros.
    pub(crate) fn map(&self, given: usize, made: usize, map: impl Fn(&[f64], &mut [f64])) -> Self {
        let mut values = vec![0.0; self.values.len() / given * made];
        for (vector, out) in self.values.chunks(given).zip(values.chunks_mut(made)) {
            map(vector, out);
        }
        Self { values, is_complex: self.is_complex }
    }

    /// The entries at `places` of each vector of `length` values.
    pub(crate) fn gather(&self, places: &[usize], length: usize) -> Self {
        self.map(length, places.len(), |vector, out| {
            out.iter_mut().zip(places).for_each(|(out, &place)| *out = vector[place]);
        })
    }

    /// The adjoint of [`gather`](Self::gather).
    pub(crate) fn scatter(&self, places: &[usize], length: usize) -> Self {
        self.map(places.len(), length, |vector, out| {
            vector.iter().zip(places).for_each(|(value, &place)| out[place] += value);
        })
    }

    /// Multiplies each vector by `factors`, or by their conjugates for the adjoint.
    pub(crate) fn multiply(&mut self, factors: &Self, direction: Direction) {
        let (factors_re, factors_im) = factors.parts();
        if !factors.is_complex {
            for vector in self.values.chunks_mut(factors_re.len()) {
                vector.iter_mut().zip(factors_re).for_each(|(value, factor)| *value *= factor);
            }
            return;
        }
        let sign = if direction == Direction::Forward { 1.0 } else { -1.0 };
        let (re, im) = self.complex_parts();
        for (re, im) in re.chunks_mut(factors_re.len()).zip(im.chunks_mut(factors_re.len())) {
            for ((re, im), (&a, &b)) in re.iter_mut().zip(im).zip(factors_re.iter().zip(factors_im))
            {
                let product = Complex64::new(*re, *im) * Complex64::new(a, sign * b);
                (*re, *im) = (product.re, product.im);
            }
        }
    }

    /// Adds `part`, whose vectors have `width` values, to vectors of `length` from `start` on.
    pub(crate) fn add_at(&mut self, length: usize, start: usize, part: &Self, width: usize) {
        if part.is_complex {
            self.complex_parts();
        }
        for (vector, part) in self.values.chunks_mut(length).zip(part.values.chunks(width)) {
            vector[start..].iter_mut().zip(part).for_each(|(sum, value)| *sum += value);
        }
    }

    /// How many vectors of `length` values there are.
    pub(crate) fn count(&self, length: usize) -> usize {
        self.parts().0.len() / length
    }

    pub(crate) fn squared_magnitudes(&self) -> Vec<f64> {
        let (re, im) = self.parts();
        let mut squares: Vec<f64> = re.iter().map(|re| re * re).collect();
        squares.iter_mut().zip(im).for_each(|(square, im)| *square += im * im);
        squares
    }
}
