//! Every number that steers `auto`, with its reason. Work is counted in multiply-adds, and a
//! whole-numbered share is a divisor: 4 stands for a quarter.

// Effort

/// Each step of effort doubles the budgets, which are stated for the default.
pub const DEFAULT_EFFORT: u32 = 3;
/// 128 times the default budgets, which is already minutes on a small problem.
pub const MOST_EFFORT: u32 = 10;
/// Effort 0 still has to grow a fit and walk a path of sizes, on this share of their budgets.
pub const LEAST_SCALE: f64 = 0.125;

// Growing a fit

/// A start grows past a given size by this share, and a few more: a support that holds the true one
/// fits exactly, and shows which features it needs.
pub const OVERSHOOT_SHARE: usize = 3;
pub const OVERSHOOT: usize = 2;
/// The work of the factorisation when no size is given: some seconds.
pub const GROWTH_WORK: f64 = 4e10;
/// Screened sweeps are this many times cheaper than their count.
pub const SCREEN_SAVING: f64 = 4.0;
/// Growth this cheap, a twentieth of a second, goes on even while the gains look like noise.
pub const CHEAP_GROWTH_WORK: f64 = 2e8;
/// Costlier growth is judged in stages of this many features, or this share of those so far.
pub const STAGE: usize = 16;
pub const STAGE_SHARE: usize = 4;
/// The fits of the largest size that a search holds at once.
pub const FITS_HELD: usize = 6;
/// Where memory is short, the largest size falls by this share until it fits.
pub const SHRINK_SHARE: usize = 4;
/// A fit is trusted to be unique while it has this many rows for each feature.
pub const UNIQUE_ROWS_PER_FEATURE: usize = 2;
/// A start's own next-best features get this share of its room to grow, and OMP the rest.
pub const RESERVE_SHARE: usize = 2;

// Exact fits

/// A residual this short, as a share of the measurements, may be the rounding of a text file.
pub const NEAR_EXACT: f64 = 1e-4;
/// Beside such a residual, a feature is needed if it gains this many times the penalty of the
/// extended BIC, and the fit is believed if every feature gains the significant multiple.
pub const NEEDED_GAIN: f64 = 2.0;
pub const SIGNIFICANT_GAIN: f64 = 6.0;
/// Only with this many features outside a fit, and as many again as it has, is it telling that they
/// all lie in its span.
pub const LEAST_OUTSIDERS: usize = 3;
/// A fit is collinear if a unit column has less than this outside the span of those before it. Random
/// columns have over twice as much.
pub const COLLINEAR_PIVOT: f64 = 0.3;
/// The work of finding out whether columns depend on each other: a millisecond for any exact fit,
/// and a second for a collinear one.
pub const RANK_WORK: f64 = 2e6;
pub const COLLINEAR_RANK_WORK: f64 = 4e9;
/// The work of looking for a smaller exact fit among dependent columns, and its share for one size.
pub const SMALLER_FIT_WORK: f64 = 1e9;
pub const SMALLER_FIT_SHARE: f64 = 0.125;

// Starts

/// A start may cost this many times OMP, or the fixed work if that is more: about a second.
pub const START_MULTIPLE: f64 = 64.0;
pub const START_WORK: f64 = 4e9;
/// A residual bound of at least this share of the measurements asks for an approximation, and not for
/// a planted support. Budgets are then multiples of OMP's cost alone.
pub const LOOSE_BOUND: f64 = 0.1;
/// The work of a singular value decomposition, over the shorter side squared, for each line of the
/// longer side and of the shorter.
pub const SVD_WORK_PER_LONG_LINE: f64 = 6.0;
pub const SVD_WORK_PER_SHORT_LINE: f64 = 12.0;
/// IRLS costs about this many decompositions.
pub const IRLS_DECOMPOSITIONS: f64 = 4.0;
/// Basis Pursuit takes about this many steps for each row.
pub const PURSUIT_STEPS: f64 = 8.0;
/// The passes of LiRE that a failed repair makes, and those with its longest list, which is the best
/// setting in the figure on list sizes.
pub const USUAL_PASSES: f64 = 5.0;
pub const LONG_LIST_PASSES: usize = 10;
/// The paper's list has one feature for this many slots.
pub const SLOTS_PER_LISTED: usize = 2;
/// The Gram matrix pays for the later starts on a design with up to this many columns for each
/// feature of the answer, and so many more.
pub const GRAM_COLS_PER_FEATURE: usize = 8;
pub const GRAM_COLS: usize = 256;
/// VAMP has settled, or never will, by this many iterations.
pub const VAMP_ITERATIONS: usize = 250;
/// The slabs of VAMP's mixtures: two suit ±1 values, and four a few levels.
pub const VAMP_MIXTURES: [usize; 2] = [2, 4];
/// The work of VAMP's restarts, which keeps a failed search at d = 512 under a third of a second.
pub const RESTART_WORK: f64 = 8e8;
/// An iteration of VAMP costs this many rows beyond the design's own, for its denoiser.
pub const DENOISER_ROWS: usize = 40;
/// Restarts run at most this many iterations for each entry of the design, which bounds them on a tiny one.
pub const RESTARTS_PER_ENTRY: f64 = 16.0;
/// Whitening amplifies noise, so it is also tried with singular values below these shares of the
/// largest damped.
pub const DAMPINGS: [f64; 6] = [0.0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2];
/// On whitened rows, LiRE works on at most one feature for this many rows. It takes as many rows to be
/// worth whitening only some.
pub const WHITENED_ROWS_PER_FEATURE: usize = 3;
/// A support is crowded with fewer rows than this for each feature. Message passing is for such
/// supports, and swap search for the others.
pub const CROWDED_ROWS_PER_FEATURE: usize = 4;
/// Two supports match if at most one feature in this many differs.
pub const FEATURES_PER_MISMATCH: usize = 10;
/// Where a method so unlike OMP as VAMP ends at the same features, more starts will too. That is only
/// worth trusting where VAMP takes more than this share of a start's allowance.
pub const COSTLY_SHARE: f64 = 1.0 / 16.0;
/// Once OMP has all but one column in this many, no start has anything to add to elimination.
pub const COLS_PER_LEFTOVER: usize = 4;

// Swap search

/// The work of exploring one size: under two seconds, and enough for the best known subsets of real tables.
pub const SWAP_WORK: f64 = 9e9;
/// The same for a crowded support of over [`SMALL_SIZE`] features, where it finds little.
pub const CROWDED_SWAP_WORK: f64 = 1e8;
pub const SMALL_SIZE: usize = 16;
/// A round costs a sweep, this much for each slot and feature, and a fixed overhead.
pub const ROUND_WORK_PER_PAIR: usize = 12;
pub const ROUND_OVERHEAD: f64 = 1e5;
/// Exploring ends once this many independent starts agree. Less effort asks for fewer, down to the least.
pub const CONFIRMATIONS: f64 = 8.0;
pub const LEAST_CONFIRMATIONS: f64 = 3.0;
/// A descent costs a sweep for each slot, and this many more.
pub const DESCENT_SWEEPS: usize = 8;
/// With groups, a round costs this much for each slot and group beside the group's factorisation, and
/// this much for each row, column of the fit and column that is exchanged.
pub const ROUND_WORK_PER_GROUP: f64 = 4e3;
pub const REFIT_WORK: f64 = 12.0;
/// A descent among groups makes about this many rounds.
pub const GROUP_DESCENT_ROUNDS: f64 = 3.0;

// Choosing the size

/// The most chance of choosing more features than there are. Beyond a long table's observations it
/// falls as their root, so that a very long one gets its support exactly.
pub fn false_alarm_level(observations: f64) -> f64 {
    const FALSE_ALARM: f64 = 0.05;
    const LONG_TABLE: f64 = 100.0;
    FALSE_ALARM * (LONG_TABLE / observations).sqrt().min(1.0)
}
/// Values are discrete if each is shared by this many observations on average.
pub const ROWS_PER_LEVEL: usize = 2;
/// The permutation bound sorts values into this many bins, which bounds its cost.
pub const BINS: usize = 48;
/// Its exponent is maximised by this many steps of bisection, after at most as many doublings.
pub const BISECTIONS: usize = 20;
/// The work of the descents along the path, and the share of it for a fold or for a second look.
pub const PATH_WORK: f64 = 4e9;
pub const PATH_SHARE: f64 = 0.25;
/// The share of [`SWAP_WORK`] for the chosen size and for each next to it.
pub const CHOICE_SHARE: f64 = 0.5;
/// A deeper search can move the choice. After this many sizes, the share for each further one decays.
pub const FULL_SHARES: usize = 5;
pub const SHARE_DECAY: f64 = 0.5;
/// The path has every size up to this one, and then steps of this share.
pub const DENSE_SIZES: usize = 32;
pub const THINNING_SHARE: usize = 4;
/// The path runs past the chosen size by [`THINNING_SHARE`], or this many, to show that nothing follows.
pub const LOOK_PAST: usize = 6;
/// It has every size within this many of the chosen one.
pub const NEIGHBOURS: usize = 2;
/// Cross-validation prefers larger sizes, and weighs up to this multiple of the chosen one and so many more.
pub const VALIDATED_MULTIPLE: usize = 2;
pub const VALIDATED_PAST: usize = 16;
/// It leaves this many rows for each feature, as far as [`LEAST_LARGEST`] allows.
pub const VALIDATED_ROWS_PER_FEATURE: usize = 3;
pub const LEAST_LARGEST: usize = 2;
/// Until the last features are found, the rest of a signal looks like noise. So LiRE works on as many
/// as this share of the rows can recover, while each of its sweeps costs no more than the work.
pub const RECOVERABLE_SHARE: f64 = 0.4;
pub const GUESS_WORK: f64 = 1e7;

// Sources between grid points

/// Gauss-Newton starts within half a grid step of a source, so it has settled after this many steps.
pub const SLIDING_STEPS: usize = 3;
/// It keeps a step finite where a column has no neighbour that differs from it.
pub const SLIDING_DAMPING: f64 = 1e-9;

// Tall problems

/// Condensing costs about a sweep for every this many columns. On a design with more columns than are
/// always condensed, OMP first gets that many sweeps to find an exact fit without it.
pub const COLS_PER_CONDENSING_SWEEP: usize = 8;
pub const ALWAYS_CONDENSED_COLS: usize = 128;

// Rounding, as powers of the precision

/// A residual is lower than the incumbent's, or than that of a size on the path, only beyond these.
pub const INCUMBENT_ROUNDING: f64 = 0.75;
/// The path's residuals come from elimination, which rounds more.
pub const PATH_ROUNDING: f64 = 0.5;
