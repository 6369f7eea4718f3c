//! Transforms and their composition.

use lire::transforms::{self, Mode, Transform, Wavelet};
use lire::{Complex32, Design, Result, SubsampledDct};

use super::{setting, shareable};

#[test]
fn transforms_compose_into_a_design() -> Result<()> {
    let wavelets = [Wavelet::Haar, Wavelet::Daubechies(4), shareable(Wavelet::Symlet(5))];
    assert_eq!(wavelets[1].to_string().parse::<Wavelet>()?, wavelets[1]);
    let levels: usize = wavelets[0].default_levels(&[4, 4]);
    let modes = [Mode::Full, setting(Mode::Same), Mode::Valid, Mode::Periodic];
    assert_eq!("same".parse::<Mode>()?, modes[1]);

    let own: [Transform<'static>; 7] = [
        transforms::wavelet(&[4, 4], wavelets[0], levels)?,
        transforms::wavelet(&[16], wavelets[2], None)?.to_adjoint(),
        transforms::dct(&[4, 4])?,
        transforms::fft(&[16])?,
        transforms::convolution(&[16], &[1.0_f32, 2.0], &[2], modes[3])?,
        transforms::diagonal(&[2.0; 16])?,
        shareable(transforms::identity(16)?).clone(),
    ];
    let entries = [1.0; 16];
    let sensing: Transform<'_> = transforms::vstack(&[
        transforms::rows(16, &[3, 5])?,
        transforms::matrix(Design::from_row_major(&entries, 1, 16)?),
        transforms::operator::<f64>(SubsampledDct::forward(16, &[1])?)?,
    ])?;
    let whole = sensing.times(&transforms::hstack(&own)?)?.select_rows(&[0, 2, 3])?;
    assert_eq!((whole.shape(), whole.is_complex()), ((3, 112), true));
    let _: Option<Vec<f64>> = whole.column_norms()?;
    let y: Vec<Complex32> = whole.apply(&[Complex32::ONE; 112])?;
    let back: Vec<Complex32> = whole.adjoint(&y)?;
    assert_eq!(Design::from_operator(whole)?.adjoint(&y)?, back);
    Ok(())
}
