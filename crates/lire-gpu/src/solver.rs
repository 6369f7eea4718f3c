//! A design on the device, with the shaders that are compiled for it.

use std::sync::Arc;

use lire_core::Result;
use lire_core::internal::Plan;
use wgpu::{BindGroupLayout, Buffer, BufferUsages, ComputePipeline};

use crate::Adapter;
use crate::gpu::Gpu;
use crate::shape::Shape;
use crate::source::Source;

/// The buffers of `common.wgsl`, of which the shaders only read the first few.
const BINDINGS: u32 = 7;
const READ_ONLY_BINDINGS: u32 = 4;
/// A matrix goes to the device in pieces of about this size, so that the host holds no second copy.
const UPLOAD_BYTES: usize = 16 << 20;

/// OMP or OMP with LiRE on one design, which stays on the device. Any thread may open a
/// [`Stream`](crate::Stream) on it.
pub struct Solver {
    pub(crate) gpu: Arc<Gpu>,
    pub(crate) shape: Shape,
    pub(crate) residual_bound: f64,
    /// The numbers that each signal needs in the scratch buffer.
    pub(crate) scratch: usize,
    /// The design, its Gram matrix and the lists' sizes.
    pub(crate) inputs: [Buffer; 3],
    pub(crate) shaders: Shaders,
}

pub(crate) struct Shaders {
    pub(crate) layout: BindGroupLayout,
    pub(crate) correlate: ComputePipeline,
    pub(crate) pursue: ComputePipeline,
    pub(crate) correct: Option<ComputePipeline>,
}

impl Solver {
    /// Opens the best adapter, and puts the plan's design on it.
    ///
    /// # Errors
    /// `Unsupported` without an adapter, `Limit` if it has too little memory, and `Io` if it fails.
    pub fn new(plan: &Plan<'_>) -> Result<Self> {
        let gpu = Gpu::shared()?;
        let shape = Shape::new(plan, &gpu.adapter);
        let (rows, cols) = (plan.columns.rows(), plan.columns.cols());
        let gram = upload(&gpu, &shape, "the Gram matrix", cols, &|feature, out| {
            out[..cols].copy_from_slice(plan.gram.col(feature));
        })?;
        let design = upload(&gpu, &shape, "the design", rows.next_multiple_of(4), &|row, out| {
            let entry = |col| if row < rows { plan.columns[(row, col)] } else { 0.0 };
            (0..cols).for_each(|col| out[col] = entry(col));
        })?;
        let size_of_list = |slots| plan.list_sizes.get(slots).map_or(1, |&size| size as u32);
        let sizes: Vec<u32> = (0..=shape.capacity).map(size_of_list).collect();
        let lists = gpu.buffer("the lists' sizes", size_of_val(&sizes[..]), INPUT)?;
        gpu.guarded(|| gpu.queue.write_buffer(&lists, 0, bytemuck::cast_slice(&sizes)))?;

        let room = gpu.device.limits().max_compute_workgroup_storage_size as usize;
        let Source { text, scratch } = Source::new(&shape, plan.epsilon, room);
        gpu.require_room("one signal's fit", scratch * shape.real_bytes())?;
        let shaders = gpu.guarded(|| compile(&gpu.device, &text, shape.passes > 0))?;
        let (residual_bound, inputs) = (plan.residual_bound, [design, gram, lists]);
        Ok(Self { gpu, shape, residual_bound, scratch, inputs, shaders })
    }

    /// Where it runs.
    pub fn adapter(&self) -> &Adapter {
        &self.gpu.adapter
    }
}

pub(crate) const INPUT: BufferUsages = BufferUsages::STORAGE.union(BufferUsages::COPY_DST);

/// A matrix with an entry for each feature in each of its `rows`, which `fill` writes.
fn upload(
    gpu: &Gpu,
    shape: &Shape,
    what: &str,
    rows: usize,
    fill: &dyn Fn(usize, &mut [f64]),
) -> Result<Buffer> {
    let row_bytes = shape.quads * shape.quad_bytes();
    let buffer = gpu.buffer(what, rows.saturating_mul(row_bytes), INPUT)?;
    let (mut values, at_once) = (vec![0.0; 4 * shape.quads], UPLOAD_BYTES.div_ceil(row_bytes));
    for first in (0..rows).step_by(at_once) {
        let mut bytes = Vec::new();
        for row in first..rows.min(first + at_once) {
            fill(row, &mut values);
            shape.encode(&values, &mut bytes);
        }
        gpu.guarded(|| gpu.queue.write_buffer(&buffer, (first * row_bytes) as u64, &bytes))?;
        gpu.wait(gpu.submit(|_| ())?)?;
    }
    Ok(buffer)
}

fn compile(device: &wgpu::Device, text: &str, corrects: bool) -> Shaders {
    let entry = |binding| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer {
            ty: wgpu::BufferBindingType::Storage { read_only: binding < READ_ONLY_BINDINGS },
            has_dynamic_offset: false,
            min_binding_size: None,
        },
        count: None,
    };
    let entries = &Vec::from_iter((0..BINDINGS).map(entry));
    let layout =
        device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries });
    let shared = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        bind_group_layouts: &[Some(&layout)],
        ..Default::default()
    });
    let source = wgpu::ShaderSource::Wgsl(text.into());
    let module = device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
    let pipeline = |name| {
        device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(name),
            layout: Some(&shared),
            module: &module,
            entry_point: Some(name),
            // The shaders write whatever they go on to use.
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        })
    };
    let (correlate, pursue) = (pipeline("correlate"), pipeline("pursue"));
    Shaders { layout, correlate, pursue, correct: corrects.then(|| pipeline("correct")) }
}
