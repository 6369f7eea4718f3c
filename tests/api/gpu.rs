//! The GPU and its adapters.

use lire::*;

use super::{setting, shareable};
use crate::common::data::Data;

#[test]
fn devices_and_their_answers() -> Result<()> {
    let device: Device = setting("gpu".parse()?);
    assert_eq!((device, device.to_string()), (Device::Gpu, "gpu".to_owned()));
    let adapters: Vec<Adapter> = shareable(devices());
    for adapter in adapters.clone() {
        let words: [&str; 3] = [adapter.name(), adapter.kind(), adapter.backend()];
        assert!(words.iter().all(|word| adapter.to_string().contains(word)));
        let (has_f64, warning): (bool, Option<String>) = (adapter.has_f64(), adapter.warning());
        assert_eq!(has_f64, adapter.to_string().ends_with("f64"));
        assert_eq!(warning.is_some(), adapter.is_software());
    }

    let data = Data::spikes_and_waves();
    let (design, device) = (data.design(), if adapters.is_empty() { Device::Cpu } else { device });
    let problem = Problem::new(&design, &data.y)?;
    let found: Vec<Recovery> =
        device.recover_each(&"omp".parse()?, &problem, &mut Context::new())?;
    assert_eq!(found[0].support().as_slice(), [0, 21]);
    let by_gpu: usize = Coder::new(&design).device(device).encode(&data.y)?.by_gpu();
    assert!(by_gpu <= adapters.len());
    Ok(())
}
