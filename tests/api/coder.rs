//! Many signals on a prepared design.

use std::ops::Range;

use lire::*;

use super::{setting, shareable};
use crate::common::data::Data;

#[test]
fn coding() -> Result<()> {
    let data = Data::spikes_and_waves();
    let (design, weights) = (data.design(), [1.0; 16]);
    let device: Device = setting("cpu".parse()?);
    assert_eq!((device, device.to_string()), (Device::Cpu, "cpu".to_owned()));
    let coder: Coder<'_, f64> = shareable(
        Coder::new(&design)
            .sparsity(None)
            .sparsity(2)
            .method("omp+lire".parse::<Method>()?)
            .residual_bound(1e-3)
            .device(device)
            .constrain(|problem: Problem<'_>| problem.weights(&weights)),
    );
    let has_kernel: bool = coder.prepare(&mut Context::new())?;
    let codes: Codes<f64> = shareable(coder.encode(&data.y)?);
    assert_eq!(coder.encode_with(&data.y, &mut Context::new())?, codes);
    let read = |_: Range<usize>, out: &mut [f64]| out.copy_from_slice(&data.y);
    assert_eq!(coder.encode_from(1, &read, &mut Context::new())?, codes);

    let (shape, by_kernel): ((usize, usize), usize) = (codes.shape(), codes.by_kernel());
    assert!(has_kernel && shape == (32, 1) && by_kernel <= 1);
    let entries: (&[usize], &[f64]) = codes.signal(0);
    assert_eq!(entries, (codes.features(), codes.coefficients()));
    let each: (&[usize], &[f64], &[f64], &[Status]) =
        (codes.starts(), codes.intercepts(), codes.residual_norms(), codes.statuses());
    assert!(
        each.0 == [0, 2] && each.1 == [0.0] && each.2[0] < 1e-3 && each.3 == [Status::Converged]
    );
    let notes: &[String] = codes.notes();
    assert!(notes.is_empty());
    assert_eq!(codes.to_string(), "2 coefficients for 1 signals on 32 features");
    let (_, features, _): (Vec<usize>, Vec<usize>, Vec<f64>) = codes.clone().into_csc();
    assert_eq!(features, [0, 21]);
    Ok(())
}
