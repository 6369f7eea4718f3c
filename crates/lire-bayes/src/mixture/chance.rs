//! The chance that a Gaussian vector is long.

/// The chance that a non-central χ² with these degrees of freedom and this non-centrality is above `bar`.
/// Sankaran's normal approximation (1963) is within 0.01 of it for a bar of four times the freedom or more.
pub(super) fn exceeds(freedom: f64, centre: f64, bar: f64) -> f64 {
    let [first, second, third] = [1.0, 2.0, 3.0].map(|times| freedom + times * centre);
    let power = 1.0 - 2.0 / 3.0 * (first / second) * (third / second);
    let (spread, skew) = (second / first / first, (power - 1.0) * (1.0 - 3.0 * power));
    let mean = 1.0 + power * spread * (power - 1.0 - 0.5 * (2.0 - power) * skew * spread);
    let deviation = power * (2.0 * spread).sqrt() * (1.0 + 0.5 * skew * spread);
    0.5 * libm::erfc(((bar / first).powf(power) - mean) / deviation / std::f64::consts::SQRT_2)
}

#[cfg(test)]
mod tests {
    use lire_core::internal::Random;

    #[test]
    fn the_chance_is_the_share_of_draws() {
        let (mut random, draws) = (Random::new(0, 0), 40_000);
        for (freedom, offset) in
            [(1, 0.0), (1, 1.0), (1, 2.0), (1, 3.5), (2, 1.5), (2, 2.5), (6, 2.0)]
        {
            let (count, bar) = (f64::from(freedom), 4.0 * f64::from(freedom));
            let mut square =
                || (0..freedom).map(|_| (offset + random.normal()).powi(2)).sum::<f64>();
            let share = (0..draws).filter(|_| square() > bar).count() as f64 / f64::from(draws);
            let chance = super::exceeds(count, count * offset * offset, bar);
            assert!((chance - share).abs() < 0.015, "{freedom}, {offset}: {chance} and {share}");
        }
    }
}
