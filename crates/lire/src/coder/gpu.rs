//! A batch on a GPU: the device decides, and the method's kernel fits what it chose.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use lire_core::internal::{
    Block, Code, Decisions, Kernel, Plan, Prepared, Units, Worker, task_size,
};
use lire_core::{Capabilities, Context, Problem, Recover, Recovery, Result, Scalar, bail};
use lire_gpu::{Pending, Records, Solver, Stream};
use lire_linalg::Mat;

use super::{Codes, Reader};
use crate::Method;

const METHODS: [&str; 2] = ["omp", "omp+lire"];
/// The blocks take at most this much of the host's memory, and this share of its budget.
const BLOCK_BYTES: usize = 128 << 20;
const BUDGET_PER_BLOCK: usize = 8;

/// A method and a design that are ready on the device.
pub(super) struct OnGpu<T: Scalar> {
    method: Method,
    kernel: Box<dyn Kernel<T>>,
    solver: Solver,
}

/// A call's signals, and what they are asked.
struct Batch<'b, T: Scalar> {
    problem: &'b Problem<'b, T>,
    method: &'b Method,
    count: usize,
    read: Reader<'b, T>,
}

/// A block on its way, as the tasks that the threads share.
struct Sent<'s, T> {
    range: Range<usize>,
    /// Each task's first signal, and its measurements.
    tasks: Vec<(usize, Vec<T>)>,
    /// `None` once the time is up.
    pending: Option<Pending<'s>>,
}

/// Makes a task's part of the answer.
type Finisher<'f, T, R> = &'f (dyn Fn(&Block<'_, T>, &mut Context) -> Result<R> + Sync);

impl<T: Scalar> OnGpu<T> {
    pub(super) fn new(
        method: &Method,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Self> {
        if !METHODS.contains(&&*method.to_string()) {
            bail!(
                Unsupported,
                "the GPU has the methods {}, but not {method}",
                METHODS.join(" and ")
            );
        }
        let silence = vec![T::ZERO; problem.design().rows()];
        let design_alone = problem.with_measurements(&silence).requiring_kernel();
        Capabilities::new("the GPU", &[]).check(design_alone.constraints())?;
        method.recover_with(&design_alone, context)?;
        let Some(kernel) = method.kernel(&Prepared::new(&design_alone, context)?, context)? else {
            let cols = problem.design().cols();
            bail!(
                Limit,
                "the GPU needs the Gram matrix of the {cols} features, which the memory budget has no room for"
            );
        };
        let solver = Solver::new(&kernel.plan())?;
        Ok(Self { method: method.clone(), kernel, solver })
    }

    pub(super) fn encode(
        &self,
        problem: &Problem<'_, T>,
        count: usize,
        read: Reader<'_, T>,
        context: &Context,
    ) -> Result<Codes<T>> {
        let batch = &Batch { problem, method: &self.method, count, read };
        let (rows, cols) = (problem.design().rows(), problem.design().cols());
        let encode = |block: &Block<'_, T>, context: &mut Context| {
            let mut part = Codes::new(cols, block.signals.len() / rows);
            block.encode(context, &mut |column| part.push(&column)).map(|()| part)
        };
        let mut codes = Codes::new(cols, batch.count);
        let by_gpu = self.run(batch, &encode, &mut |part| codes.append(part), context)?;
        Ok(codes.decided_on_gpu(by_gpu, self.solver.adapter().warning()))
    }

    pub(super) fn recover_each(
        &self,
        problem: &Problem<'_, T>,
        context: &Context,
    ) -> Result<Vec<Recovery<T>>> {
        let (rows, all) = (problem.design().rows(), problem.measurements());
        let read = &|range: Range<usize>, out: &mut [T]| {
            out.copy_from_slice(&all[range.start * rows..range.end * rows]);
        };
        let batch = &Batch { problem, method: &self.method, count: problem.signals(), read };
        let recover = |block: &Block<'_, T>, context: &mut Context| {
            let mut part = Vec::new();
            block.recover(context, &mut |found, _| part.push(found)).map(|()| part)
        };
        let mut answers = Vec::with_capacity(batch.count);
        self.run(batch, &recover, &mut |part| answers.extend(part), context)?;
        Ok(answers)
    }

    /// Gives `take` each task's part in turn. Returns how many signals the device decided.
    fn run<R: Send>(
        &self,
        batch: &Batch<'_, T>,
        finish: Finisher<'_, T, R>,
        take: &mut dyn FnMut(R),
        context: &Context,
    ) -> Result<usize> {
        let Batch { problem, method, count, .. } = *batch;
        let host_bytes = BLOCK_BYTES.min(context.budget_for(0) / BUDGET_PER_BLOCK);
        let stream = Stream::new(&self.solver, count, host_bytes)?;
        let (size, replayed) = (stream.block_size(), &AtomicUsize::new(0));
        let ranges = (0..count).step_by(size).map(|first| first..count.min(first + size));
        let mut blocks = ranges.map(|range| send(batch, range, &stream, context)).peekable();
        while let Some(block) = blocks.next() {
            let Sent { range, tasks, pending } = block?;
            // Sends the next block, so that the device works on it while this one is finished.
            blocks.peek();
            let records = &pending.map_or(Ok(Records::default()), Pending::finish)?;
            let parts = context.map(None, tasks.len(), &|task, own| {
                let (first, ref signals) = tasks[task];
                let (kernel, place) = (&*self.kernel, first - range.start);
                let replay = Replay { kernel, records, place, replayed };
                finish(&Block { problem, method, kernel: Some(&replay), signals, first }, own)
            })?;
            parts.into_iter().for_each(&mut *take);
            context.report_progress("signals", range.end, count);
        }
        Ok(replayed.load(Ordering::Relaxed))
    }
}

/// Reads and prepares a block, and starts the device on it.
fn send<'s, T: Scalar>(
    batch: &Batch<'_, T>,
    range: Range<usize>,
    stream: &Stream<'s>,
    context: &Context,
) -> Result<Sent<'s, T>> {
    let Batch { problem, method, read, .. } = *batch;
    let (rows, in_time) = (problem.design().rows(), !context.out_of_time()?);
    let size = task_size(range.len(), rows, true);
    let tasks = context.map(None, range.len().div_ceil(size), &|task, own| {
        let first = range.start + task * size;
        let count = size.min(range.end - first);
        let mut signals = vec![T::ZERO; count * rows];
        read(first..first + count, &mut signals);
        if in_time {
            let mut targets = stream.targets(count);
            let block = Block { problem, method, kernel: None, signals: &signals, first };
            block.prepare(own, &mut |target| targets.push(target))?;
            stream.write(task * size, &targets)?;
        }
        Ok((first, signals))
    })?;
    let pending = in_time.then(|| stream.submit(range.len())).transpose()?;
    Ok(Sent { range, tasks, pending })
}

/// A kernel for one task, which follows the device wherever that has decided enough.
#[derive(Clone, Copy)]
struct Replay<'r, T: Scalar> {
    kernel: &'r dyn Kernel<T>,
    records: &'r Records,
    /// Of the task's first signal among the records.
    place: usize,
    replayed: &'r AtomicUsize,
}

impl<T: Scalar> Kernel<T> for Replay<'_, T> {
    fn worker(&self) -> Box<dyn Worker<T> + '_> {
        let (follower, loaded) = (self.kernel.worker(), self.place..self.place);
        Box::new(Replayer {
            task: *self,
            follower,
            redoer: None,
            loaded,
            was_redone: false,
            replayed: 0,
        })
    }

    fn plan(&self) -> Plan<'_> {
        self.kernel.plan()
    }
}

struct Replayer<'r, T: Scalar> {
    task: Replay<'r, T>,
    follower: Box<dyn Worker<T> + 'r>,
    /// Solves a signal afresh. Few tasks need one.
    redoer: Option<Box<dyn Worker<T> + 'r>>,
    /// The places of the loaded signals among the records.
    loaded: Range<usize>,
    was_redone: bool,
    replayed: usize,
}

impl<T: Scalar> Worker<T> for Replayer<'_, T> {
    fn load(&mut self, targets: &Mat<f64>) {
        self.loaded = self.loaded.end..self.loaded.end + targets.cols();
    }

    fn solve(&mut self, at: usize, target: &[f64], units: Units) -> Option<Code<'_>> {
        let decisions = self.task.records.get(self.loaded.start + at);
        let code = decisions.and_then(|decisions| self.follower.replay(decisions, target, units));
        self.was_redone = code.is_none();
        if code.is_some() {
            self.replayed += 1;
            return code;
        }
        let redoer = self.redoer.get_or_insert_with(|| self.task.kernel.worker());
        redoer.load(&Mat::from_vec(target.to_vec(), target.len(), 1));
        redoer.solve(0, target, units)
    }

    fn replay(
        &mut self,
        decisions: Decisions<'_>,
        target: &[f64],
        units: Units,
    ) -> Option<Code<'_>> {
        self.was_redone = false;
        self.follower.replay(decisions, target, units)
    }

    fn describe(&self, prepared: &Prepared<'_, T>, found: Recovery<T>) -> Recovery<T> {
        let last = self.redoer.as_ref().filter(|_| self.was_redone).unwrap_or(&self.follower);
        last.describe(prepared, found)
    }
}

impl<T: Scalar> Drop for Replayer<'_, T> {
    /// Counted once a task, so that the threads do not contend for it.
    fn drop(&mut self) {
        self.task.replayed.fetch_add(self.replayed, Ordering::Relaxed);
    }
}
