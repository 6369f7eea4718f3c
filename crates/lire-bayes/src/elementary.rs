//! The exponential and the logarithm without branches, so that loops over them vectorise.

/// `eˣ` for `x ≤ 0` to five digits, in a form that vectorises.
#[inline(always)]
pub(crate) fn exp(x: f32) -> f32 {
    const SHIFT: f32 = 12_582_912.0;
    let power = (if x > -40.0 { x } else { -40.0 }) * std::f32::consts::LOG2_E;
    let whole = power + SHIFT;
    let t = (power - (whole - SHIFT)) * std::f32::consts::LN_2;
    let series =
        1.0 + t * (1.0 + t * (0.5 + t * (1.0 / 6.0 + t * (1.0 / 24.0 + t * (1.0 / 120.0)))));
    f32::from_bits(series.to_bits().wrapping_add(whole.to_bits() << 23))
}

/// `ln x` for a positive, normal `x`, to eight digits even near 1.
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    const TWO_TO_52: f64 = (1_u64 << 52) as f64;
    // Split x into 2^power and a mantissa between √½ and √2.
    let biased =
        (x.to_bits() + (1_f64.to_bits() - std::f64::consts::FRAC_1_SQRT_2.to_bits())) >> 52;
    let power = f64::from_bits(TWO_TO_52.to_bits() | biased) - (TWO_TO_52 + 1023.0);
    let mantissa = f64::from_bits(x.to_bits().wrapping_sub(biased << 52).wrapping_add(1023 << 52));
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let z = s * s;
    let series = 2.0 + z * (2.0 / 3.0 + z * (2.0 / 5.0 + z * (2.0 / 7.0 + z * (2.0 / 9.0))));
    power * std::f64::consts::LN_2 + s * series
}

/// [`ln`] in single precision, to five digits.
#[inline(always)]
pub(crate) fn ln_single(x: f32) -> f32 {
    let power = (x.to_bits().wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits()) as i32) >> 23;
    let mantissa = f32::from_bits(x.to_bits().wrapping_sub((power << 23) as u32));
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    power as f32 * std::f32::consts::LN_2 + s * (2.0 + s * s * (2.0 / 3.0 + s * s * (2.0 / 5.0)))
}

#[cfg(test)]
mod tests {
    #[test]
    fn exp_matches_the_standard_library() {
        for step in 0..400 {
            let x = -0.1 * step as f32;
            assert!((super::exp(x) / x.exp() - 1.0).abs() < 1e-5, "at {x}");
        }
    }

    #[test]
    fn ln_single_matches_the_standard_library() {
        for x in (-300..300).map(|step| 1.13_f32.powi(2 * step + 1)) {
            assert!((super::ln_single(x) / x.ln() - 1.0).abs() < 1e-5, "at {x}");
        }
    }

    #[test]
    fn ln_matches_the_standard_library() {
        let near_one = (1..50).map(|step| 1.0 - 0.5_f64.powi(step));
        for x in (-900..900).map(|step| 1.13_f64.powi(2 * step + 1)).chain(near_one) {
            assert!((super::ln(x) / x.ln() - 1.0).abs() < 1e-8, "at {x}");
        }
    }
}
