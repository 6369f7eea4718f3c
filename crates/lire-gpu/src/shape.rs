//! The sizes that a plan's shaders are compiled for, and how their work is cut up.

use lire_core::internal::Plan;

use crate::Adapter;

/// The most features near a list's end whose every choice is tried: up to 20 regressions.
pub(crate) const MOST_DOUBTFUL: usize = 6;
/// The signals that an invocation of `correlate` takes.
pub(crate) const TILE: usize = 8;
/// A record has room for this many exchanges a slot. Few signals make as many as one.
const EXCHANGES_PER_SLOT: usize = 2;
/// A lane takes about this many quads of features, and a workgroup has this many lanes.
const QUADS_PER_LANE: usize = 4;
const LANES: (usize, usize) = (64, 256);

/// How much work is handed over at once.
pub(crate) struct Pace {
    /// The rounds of all its loops that a lane makes in one dispatch.
    rounds: usize,
    /// The multiply-adds of a block, between which Ctrl-C and the time limit are seen.
    pub(crate) block_work: usize,
    /// The signals that keep the device busy, however long they take.
    pub(crate) least_block: usize,
}

/// A dispatch stays far below the seconds after which a system resets its GPU.
const HARDWARE: Pace = Pace { rounds: 1 << 18, block_work: 1 << 34, least_block: 1024 };
/// Half of the rounds that Mesa's software adapter allows.
const SOFTWARE: Pace = Pace { rounds: 1 << 15, block_work: 1 << 26, least_block: TILE };

pub(crate) struct Shape {
    /// Whether the shaders compute in double precision.
    pub(crate) is_double: bool,
    pub(crate) rows: usize,
    /// The features, in fours.
    pub(crate) quads: usize,
    /// The most features in a fit.
    pub(crate) capacity: usize,
    /// Zero for OMP alone.
    pub(crate) passes: usize,
    /// The longest list, with its doubtful features.
    pub(crate) listed: usize,
    pub(crate) lanes: usize,
    pub(crate) pace: &'static Pace,
}

impl Shape {
    pub(crate) fn new(plan: &Plan<'_>, adapter: &Adapter) -> Self {
        let quads = plan.columns.cols().div_ceil(4);
        // A pass compares many close scores, and single precision leaves too many of them in doubt.
        let wants_double = plan.epsilon < f32::EPSILON.into() || plan.passes > 0;
        Self {
            is_double: adapter.has_f64() && wants_double,
            rows: plan.columns.rows(),
            quads,
            capacity: plan.capacity.max(1),
            passes: plan.passes,
            listed: plan.list_sizes.iter().max().unwrap_or(&0) + MOST_DOUBTFUL,
            lanes: (quads / QUADS_PER_LANE).next_power_of_two().clamp(LANES.0, LANES.1),
            pace: if adapter.is_software() { &SOFTWARE } else { &HARDWARE },
        }
    }

    pub(crate) fn real_bytes(&self) -> usize {
        if self.is_double { size_of::<f64>() } else { size_of::<f32>() }
    }

    /// Appends numbers as the shaders read them.
    pub(crate) fn encode(&self, values: &[f64], out: &mut Vec<u8>) {
        match self.is_double {
            true => out.extend_from_slice(bytemuck::cast_slice(values)),
            false => out.extend(values.iter().flat_map(|&value| (value as f32).to_ne_bytes())),
        }
    }

    /// A target's rows in fours, and one more for its residual bound.
    pub(crate) fn target_quads(&self) -> usize {
        self.rows.div_ceil(4) + 1
    }

    pub(crate) fn quad_bytes(&self) -> usize {
        4 * self.real_bytes()
    }

    pub(crate) fn most_exchanges(&self) -> usize {
        self.capacity * self.passes.min(EXCHANGES_PER_SLOT)
    }

    /// The sets of features whose best scores give a floor for a list. With two for each place, few
    /// features pass it in vain.
    pub(crate) fn groups(&self) -> usize {
        (2 * self.listed).next_multiple_of(self.lanes)
    }

    /// The most multiply-adds of a signal, roughly.
    pub(crate) fn work(&self) -> usize {
        let screens = self.capacity.pow(2) * (1 + 2 * self.passes) / 2;
        4 * self.quads * (self.rows + screens)
    }

    /// The steps of OMP in one dispatch.
    pub(crate) fn steps_at_once(&self) -> usize {
        (self.pace.rounds / self.step_rounds()).max(1)
    }

    /// The visits of LiRE in one dispatch.
    pub(crate) fn visits_at_once(&self) -> usize {
        let (slots, listed, groups) = (self.capacity + 2, self.listed, self.groups());
        let ranking = self.rounds(groups) * (groups + slots) + self.rounds(2 * listed) * 2 * listed;
        let equations = (self.rounds(listed * slots) + self.rounds(listed * listed)) * slots;
        let regression = 2 * listed * (self.rounds(listed * listed) + 3 * self.rounds(listed));
        (self.pace.rounds / (2 * self.step_rounds() + ranking + equations + regression)).max(1)
    }

    /// A screen and an insertion, whose inner loops all run over the slots.
    fn step_rounds(&self) -> usize {
        (self.rounds(self.quads) + 2 * self.rounds(self.capacity) + 4) * (self.capacity + 2)
    }

    /// Of a loop whose items the lanes share, with the round that leaves it.
    fn rounds(&self, items: usize) -> usize {
        items.div_ceil(self.lanes) + 1
    }
}
