//! Blocks of signals on their way through the device.
//!
//! The queue runs in order, so one set of buffers serves every block. While the device works on one
//! block, the host writes the next and reads the last.

use std::sync::mpsc::{self, Receiver};

use lire_core::Result;
use lire_core::internal::Units;
use wgpu::{BindGroup, Buffer, BufferAsyncError, BufferUsages, CommandEncoder, SubmissionIndex};

use crate::records::{self, Records};
use crate::shape::TILE;
use crate::solver::{INPUT, Solver};

/// The most that a block takes on the device. Larger ones gain nothing.
const BLOCK_BYTES: usize = 256 << 20;
/// A batch is cut into at least this many blocks, so that the host's work overlaps the device's.
const LEAST_BLOCKS: usize = 4;

/// The buffers of one call.
pub struct Stream<'s> {
    solver: &'s Solver,
    block_size: usize,
    targets: Buffer,
    records: Buffer,
    bindings: BindGroup,
}

impl<'s> Stream<'s> {
    /// For a batch of so many signals, whose blocks may take `host_bytes` of the host's memory.
    pub fn new(solver: &'s Solver, signals: usize, host_bytes: usize) -> Result<Self> {
        let Solver { gpu, shape, .. } = solver;
        let target = shape.target_quads() * shape.quad_bytes();
        let correlations = shape.quads * shape.quad_bytes();
        let (scratch, record) = (solver.scratch * shape.real_bytes(), 4 * records::words(shape));
        // The host holds two blocks, each as it came and as it is sent.
        let held = 2 * (shape.rows * size_of::<f64>() + target + 2 * record);
        let wanted = (signals / LEAST_BLOCKS).min(shape.pace.block_work / shape.work());
        let block_size = (wanted.max(shape.pace.least_block).min(signals))
            .min(BLOCK_BYTES.min(gpu.largest_buffer()) / (target + correlations + scratch + record))
            .min(gpu.device.limits().max_compute_workgroups_per_dimension as usize)
            .min(host_bytes / held)
            .max(1);

        let tiled = block_size.next_multiple_of(TILE);
        let targets = gpu.buffer("a block of signals", tiled * target, INPUT)?;
        let correlations = gpu.buffer("a block's correlations", tiled * correlations, INPUT)?;
        let scratch = gpu.buffer("a block's fits", block_size * scratch, INPUT)?;
        let output = INPUT | BufferUsages::COPY_SRC;
        let records = gpu.buffer("a block's answers", block_size * record, output)?;
        let buffers = solver.inputs.iter().chain([&targets, &correlations, &scratch, &records]);
        let entry = |(buffer, binding): (_, u32)| wgpu::BindGroupEntry {
            binding,
            resource: Buffer::as_entire_binding(buffer),
        };
        let (layout, entries) =
            (&solver.shaders.layout, &Vec::from_iter(buffers.zip(0..).map(entry)));
        let wanted = wgpu::BindGroupDescriptor { label: None, layout, entries };
        let bindings = gpu.guarded(|| gpu.device.create_bind_group(&wanted))?;
        Ok(Self { solver, block_size, targets, records, bindings })
    }

    /// The most signals in a block.
    pub fn block_size(&self) -> usize {
        self.block_size
    }

    /// Room for so many targets, none of them given yet.
    pub fn targets(&self, count: usize) -> Targets<'s> {
        let shape = &self.solver.shape;
        let bytes = Vec::with_capacity(count * shape.target_quads() * shape.quad_bytes());
        Targets { solver: self.solver, bytes }
    }

    /// Puts targets in the next block, from its place `first` on.
    pub fn write(&self, first: usize, targets: &Targets<'_>) -> Result<()> {
        let Solver { gpu, shape, .. } = self.solver;
        let offset = first * shape.target_quads() * shape.quad_bytes();
        gpu.guarded(|| gpu.queue.write_buffer(&self.targets, offset as u64, &targets.bytes))
    }

    /// Starts the device on the first `count` targets that were written.
    pub fn submit(&self, count: usize) -> Result<Pending<'s>> {
        let Solver { gpu, shape, .. } = self.solver;
        let bytes = count * 4 * records::words(shape);
        let readable = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
        let answers = gpu.buffer("a block's answers", bytes, readable)?;
        let (sender, mapped) = mpsc::channel();
        let submission = gpu.submit(|encoder| {
            encoder.clear_buffer(&self.records, 0, None);
            self.dispatch(encoder, count);
            encoder.copy_buffer_to_buffer(&self.records, 0, &answers, 0, bytes as u64);
            // Nobody listens once a call has been cancelled.
            let tell = move |outcome| sender.send(outcome).unwrap_or_default();
            encoder.map_buffer_on_submit(&answers, wgpu::MapMode::Read, .., tell);
        })?;
        Ok(Pending { solver: self.solver, submission, answers, mapped })
    }

    /// Enough dispatches for the slowest possible signal. One that is finished leaves them at once.
    fn dispatch(&self, encoder: &mut CommandEncoder, count: usize) {
        let Solver { shape, shaders, .. } = self.solver;
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_bind_group(0, &self.bindings, &[]);
        pass.set_pipeline(&shaders.correlate);
        let tiles = (shape.quads.div_ceil(shape.lanes), count.div_ceil(TILE));
        pass.dispatch_workgroups(tiles.0 as u32, tiles.1 as u32, 1);
        let mut repeat = |pipeline, times| {
            pass.set_pipeline(pipeline);
            (0..times).for_each(|_| pass.dispatch_workgroups(count as u32, 1, 1));
        };
        repeat(&shaders.pursue, (shape.capacity + 1).div_ceil(shape.steps_at_once()));
        if let Some(correct) = &shaders.correct {
            repeat(correct, (shape.passes * shape.capacity).div_ceil(shape.visits_at_once()));
        }
    }
}

/// Prepared targets, as the shaders read them.
pub struct Targets<'s> {
    solver: &'s Solver,
    bytes: Vec<u8>,
}

impl Targets<'_> {
    /// Appends one. The device decides nothing for `None`.
    pub fn push(&mut self, prepared: Option<(&[f64], Units)>) {
        let (shape, bytes) = (&self.solver.shape, &mut self.bytes);
        let end = bytes.len() + shape.target_quads() * shape.quad_bytes();
        if let Some((target, units)) = prepared {
            shape.encode(target, bytes);
            bytes.resize(end - shape.quad_bytes(), 0);
            // A target has unit length, or none.
            let bound = (self.solver.residual_bound / units.scale).min(2.0);
            shape.encode(&[1.0 - bound * bound], bytes);
        }
        bytes.resize(end, 0);
    }
}

/// A block that the device is working on.
pub struct Pending<'s> {
    solver: &'s Solver,
    submission: SubmissionIndex,
    answers: Buffer,
    mapped: Receiver<Result<(), BufferAsyncError>>,
}

impl Pending<'_> {
    /// Waits for its decisions.
    pub fn finish(self) -> Result<Records> {
        let Solver { gpu, shape, .. } = self.solver;
        gpu.wait(self.submission.clone())?;
        // Another thread's wait may be the one that maps the buffer.
        let mapped = self.mapped.recv().map_err(|error| gpu.failure(error))?;
        mapped.map_err(|error| gpu.failure(error))?;
        let view = gpu.guarded(|| self.answers.get_mapped_range(..))?;
        let view = view.map_err(|error| gpu.failure(error))?;
        Ok(Records::new(bytemuck::pod_collect_to_vec(&view[..]), shape))
    }
}

impl Drop for Pending<'_> {
    /// A driver may crash if the process ends while it works.
    fn drop(&mut self) {
        self.solver.gpu.wait(self.submission.clone()).unwrap_or_default();
    }
}
