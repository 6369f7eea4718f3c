//! The machine's adapters, and which of them is used.

use std::{env, fmt};

use wgpu::{Backend, Backends, DeviceType, Features, Instance, InstanceDescriptor, InstanceFlags};

/// If set, only the adapters whose names contain its value are seen.
pub(crate) const NAME_VARIABLE: &str = "LIRE_GPU";
/// If set, no adapter's double precision is used. On most desktop cards that is many times slower.
const SINGLE_VARIABLE: &str = "LIRE_GPU_F32";

/// A GPU, or software that stands in for one, as a driver offers it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Adapter {
    name: String,
    kind: DeviceType,
    backend: Backend,
    has_f64: bool,
}

impl Adapter {
    /// The driver's name for it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// `"discrete"`, `"integrated"`, `"virtual"`, `"software"` or `"other"`.
    pub fn kind(&self) -> &'static str {
        match self.kind {
            DeviceType::DiscreteGpu => "discrete",
            DeviceType::IntegratedGpu => "integrated",
            DeviceType::VirtualGpu => "virtual",
            DeviceType::Cpu => "software",
            DeviceType::Other => "other",
        }
    }

    /// `"vulkan"`, `"metal"` or `"dx12"`.
    pub fn backend(&self) -> &'static str {
        self.backend.to_str()
    }

    /// Whether it computes in double precision. Without that, more signals go back to the CPU.
    pub fn has_f64(&self) -> bool {
        self.has_f64
    }

    /// Whether it is a program on the CPU.
    pub fn is_software(&self) -> bool {
        self.kind == DeviceType::Cpu
    }

    /// What a user who asked for a GPU should be told, if this is what they get.
    pub fn warning(&self) -> Option<String> {
        let name = &self.name;
        self.is_software()
            .then(|| format!("the GPU is a software adapter, {name}, which is slower than the CPU"))
    }
}

impl fmt::Display for Adapter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let precisions = if self.has_f64 { "f32 and f64" } else { "f32" };
        write!(f, "{}: {}, {}, {precisions}", self.name, self.kind(), self.backend())
    }
}

/// The machine's adapters, best first. The device `"gpu"` is the first.
///
/// If the environment variable `LIRE_GPU` is set, only those whose names contain its value are seen.
///
/// ```
/// # use lire_gpu as lire;
/// for adapter in lire::devices() {
///     println!("{adapter}");
/// }
/// ```
pub fn devices() -> Vec<Adapter> {
    ranked().into_iter().map(|(adapter, _)| adapter).collect()
}

pub(crate) fn ranked() -> Vec<(Adapter, wgpu::Adapter)> {
    if Instance::enabled_backend_features().is_empty() {
        return Vec::new();
    }
    let flags = InstanceFlags::empty();
    let settings = InstanceDescriptor { flags, ..InstanceDescriptor::new_without_display_handle() };
    let instance = Instance::new(settings.with_env());
    let describe = |raw: wgpu::Adapter| {
        let wgpu::AdapterInfo { name, device_type: kind, backend, .. } = raw.get_info();
        let has_f64 = raw.features().contains(Features::SHADER_F64)
            && env::var_os(SINGLE_VARIABLE).is_none_or(|value| value.is_empty() || value == "0");
        (Adapter { name, kind, backend, has_f64 }, raw)
    };
    let wanted = env::var(NAME_VARIABLE).unwrap_or_default().to_lowercase();
    let all = pollster::block_on(instance.enumerate_adapters(Backends::PRIMARY));
    let mut found: Vec<_> = all.into_iter().map(describe).collect();
    found.retain(|(adapter, _)| adapter.name.to_lowercase().contains(&wanted));
    found.sort_by_key(|(adapter, _)| {
        let is_discrete = adapter.kind == DeviceType::DiscreteGpu;
        (adapter.is_software(), !is_discrete, adapter.backend == Backend::Dx12)
    });
    found
}
