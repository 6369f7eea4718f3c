//! The open device, whose every failure becomes an [`Error`].

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::{env, mem, process};

use lire_core::{Error, ErrorKind, Result, bail};
use wgpu::{Buffer, BufferDescriptor, BufferUsages, ErrorFilter, Features};

use crate::adapter::{Adapter, NAME_VARIABLE, ranked};

pub(crate) struct Gpu {
    pub(crate) adapter: Adapter,
    pub(crate) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
    /// Why the device was lost, once it is.
    lost: Arc<OnceLock<String>>,
    process: u32,
}

impl Gpu {
    /// The process's device. Opening one is slow, so it is kept until it is lost.
    pub(crate) fn shared() -> Result<Arc<Self>> {
        static KEPT: Mutex<Option<Arc<Gpu>>> = Mutex::new(None);
        let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(gpu) = kept.as_ref().filter(|gpu| gpu.lost.get().is_none()) {
            return gpu.check().map(|()| gpu.clone());
        }
        Ok(kept.insert(Arc::new(Self::open()?)).clone())
    }

    fn open() -> Result<Self> {
        let Some((adapter, raw)) = ranked().into_iter().next() else {
            let cause = match env::var(NAME_VARIABLE) {
                Ok(name) if !name.is_empty() => {
                    format!("has {name:?} in its name ({NAME_VARIABLE})")
                }
                _ => "was found: it needs a Vulkan, Metal or Direct3D 12 driver".into(),
            };
            bail!(Unsupported, "the device is \"gpu\", but no adapter {cause}");
        };
        let wanted = wgpu::DeviceDescriptor {
            required_features: raw.features() & Features::SHADER_F64,
            required_limits: raw.limits(),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(raw.request_device(&wanted)).map_err(|error| {
            Error::new(ErrorKind::Io, format!("cannot open the GPU {}: {error}", adapter.name()))
        })?;
        let lost = Arc::new(OnceLock::new());
        let (on_loss, on_error) = (lost.clone(), lost.clone());
        device.set_device_lost_callback(move |reason, message| {
            on_loss
                .get_or_init(|| if message.is_empty() { format!("{reason:?}") } else { message });
        });
        // Without a handler, wgpu panics.
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            on_error.get_or_init(|| error.to_string());
        }));
        Ok(Self { adapter, device, queue, lost, process: process::id() })
    }

    fn check(&self) -> Result<()> {
        if self.process != process::id() {
            bail!(
                Unsupported,
                "the GPU was opened before this process was forked: spawn it instead"
            );
        }
        match self.lost.get() {
            Some(cause) => bail!(Io, "the GPU {} was lost: {cause}", self.adapter.name()),
            None => Ok(()),
        }
    }

    /// The error of a device that does not do as it was asked.
    pub(crate) fn failure(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(ErrorKind::Io, format!("the GPU {} failed: {cause}", self.adapter.name()))
    }

    /// Runs calls to wgpu, which reports errors aside, and some of a driver's by a panic.
    pub(crate) fn guarded<R>(&self, work: impl FnOnce() -> R) -> Result<R> {
        self.check()?;
        let scopes = [ErrorFilter::Internal, ErrorFilter::Validation, ErrorFilter::OutOfMemory]
            .map(|filter| self.device.push_error_scope(filter));
        let outcome = catch_unwind(AssertUnwindSafe(work));
        // A lack of memory comes first, since it makes what follows invalid.
        let errors: Vec<_> =
            scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
        self.check()?;
        match errors.first() {
            Some(wgpu::Error::OutOfMemory { .. }) => {
                bail!(Limit, "the GPU {} has too little free memory", self.adapter.name())
            }
            Some(error) => Err(self.failure(error)),
            None => outcome.map_err(|mut panic| {
                let cause = panic.downcast_mut::<String>().map(mem::take).unwrap_or_default();
                self.failure(self.lost.get_or_init(|| cause))
            }),
        }
    }

    /// Queues the commands that `record` makes, after any writes so far.
    pub(crate) fn submit(
        &self,
        record: impl FnOnce(&mut wgpu::CommandEncoder),
    ) -> Result<wgpu::SubmissionIndex> {
        let submission = self.guarded(|| {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            record(&mut encoder);
            self.queue.submit([encoder.finish()])
        })?;
        submission.ok_or_else(|| self.failure("its queue took no work"))
    }

    pub(crate) fn wait(&self, submission: wgpu::SubmissionIndex) -> Result<()> {
        let until = wgpu::PollType::Wait { submission_index: Some(submission), timeout: None };
        self.guarded(|| self.device.poll(until))?.map(drop).map_err(|error| self.failure(error))
    }

    /// The most bytes that a shader can be given in one buffer.
    pub(crate) fn largest_buffer(&self) -> usize {
        let limits = self.device.limits();
        // Shaders count in 32 bits.
        let bytes = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size);
        bytes.min(u32::MAX.into()) as usize
    }

    /// Fails with `Limit`, in words that name `what`, unless one buffer can hold so many bytes.
    pub(crate) fn require_room(&self, what: &str, bytes: usize) -> Result<()> {
        let (name, most) = (self.adapter.name(), self.largest_buffer());
        if bytes > most {
            let (bytes, most) = (bytes.div_ceil(1 << 20), most >> 20);
            bail!(Limit, "{what} takes {bytes} MiB, but the GPU {name} holds {most} MiB at once");
        }
        Ok(())
    }

    pub(crate) fn buffer(&self, what: &str, bytes: usize, usage: BufferUsages) -> Result<Buffer> {
        self.require_room(what, bytes)?;
        let (label, size) = (Some(what), bytes as u64);
        let wanted = BufferDescriptor { label, size, usage, mapped_at_creation: false };
        self.guarded(|| self.device.create_buffer(&wanted)).map_err(|error| error.at(what))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_device_s_failures_are_errors() {
        let Ok(gpu) = Gpu::open() else { return eprintln!("skipped: there is no GPU adapter") };
        let vast = gpu.buffer("the Gram matrix", usize::MAX, BufferUsages::STORAGE).unwrap_err();
        assert_eq!(vast.kind(), ErrorKind::Limit);
        assert!(vast.to_string().starts_with("the Gram matrix takes "), "{vast}");

        let useless = gpu.buffer("a buffer", 16, BufferUsages::empty()).unwrap_err();
        assert!(useless.to_string().contains("failed: "), "{useless}");
        assert!(gpu.buffer("a buffer", 16, BufferUsages::STORAGE).is_ok());

        gpu.device.destroy();
        let lost =
            gpu.guarded(|| gpu.device.poll(wgpu::PollType::wait_indefinitely())).unwrap_err();
        assert!(lost.to_string().contains("was lost: "), "{lost}");
    }
}
