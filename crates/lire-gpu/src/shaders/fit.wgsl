// One signal's least-squares fit, which the lanes of a workgroup keep together.
//
// `factor` is a square W with WᵀW the inverse of the members' Gram matrix. So W takes a column's products
// with the members to its coordinates in their span, and a slot's column of W is that slot's dual.
//
// Every lane works out the same private values from the same shared ones, so all take the same branches.

// Where in `coefficient` those of the fit start, and those of the fit without the visited slot.
const FITTED = 0u;
const WITHOUT = CAPACITY;
// Odd, so that neither a row nor a column falls in one bank of memory.
const STRIDE = CAPACITY | 1u;

const PURSUING = 0u;
const CORRECTING = 1u;
const FINISHED = 2u;

var<private> stage: u32;
var<private> size: u32;
var<private> explained: Real;
// Bounds, over the fit's whole past, on a dual's squared length and on the coefficients' 1- and 2-norms.
var<private> squared_dual: f32 = 1.0;
var<private> one_norm: f32;
var<private> two_norm: f32;

var<workgroup> largest: atomic<u32>;
var<workgroup> rivals: atomic<u32>;

// Takes up a signal where the last dispatch left it. False unless it is at the `expected` stage.
fn resume(index: u32, own_lane: u32, expected: u32) -> bool {
    signal = index;
    lane = own_lane;
    stage = record(STAGE);
    size = record(SIZE);
    if stage != expected || record(VOID) != 0u {
        return false;
    }
    if size > 0u {
        restore_arrays();
        sync();
        explained = saved(0u);
        squared_dual = f32(saved(1u));
        one_norm = f32(saved(2u));
        two_norm = f32(saved(3u));
    }
    return true;
}

fn suspend() {
    sync();
    if lane == 0u {
        set_record(STAGE, stage);
        set_record(SIZE, size);
        set_saved(0u, explained);
        set_saved(1u, Real(squared_dual));
        set_saved(2u, Real(one_norm));
        set_saved(3u, Real(two_norm));
    }
    sync();
    if stage != FINISHED {
        save_arrays();
    }
    if loops_were_cut_short() {
        set_record(VOID, 1u);
    }
}

// How far a correlation with the residual may be from the CPU's, with half of what that takes for a tie.
fn correlation_error() -> f32 {
    let dual = sqrt(squared_dual);
    let own = (sqrt(f32(4u * TARGET_QUADS)) + 2.0 * (1.0 + one_norm)) * dual;
    return OWN_ROUNDING * own + CPU_ROUNDING * (2.0 + two_norm + dual);
}

// The same for the product of two unit columns, once some members are projected out.
fn product_error() -> f32 {
    let dual = sqrt(squared_dual);
    return (2.0 * OWN_ROUNDING * (sqrt(f32(size)) + dual) + CPU_ROUNDING) * dual;
}

// The least that a score can be and still rival this one. Scores are compared in single precision.
fn rivalry(score: f32, error: f32) -> f32 {
    return score * (1.0 - SCORE_ROUNDING) - 2.0 * error;
}

fn bound_norms(first: u32) {
    var sums = vec2f();
    for (var slot = 0u; slot < size; slot++) {
        let value = abs(f32(coefficient(first + slot)));
        sums += vec2(value, value * value);
    }
    one_norm = max(one_norm, sums.x);
    two_norm = max(two_norm, sqrt(sums.y));
}

// How strongly four features correlate with the residual of the coefficients that start at `first`.
fn scores_of(quad: u32, first: u32) -> vec4f {
    var sum = first_correlations[signal * QUADS + quad];
    for (var slot = 0u; slot < size; slot++) {
        sum -= coefficient(first + slot) * gram[member(slot) * QUADS + quad];
    }
    return abs(vec4f(sum));
}

// Gives `feature` a slot that is new or vacated. False at a weak pivot.
fn insert(slot: u32, feature: u32) -> bool {
    size = max(size, slot + 1u);
    for (var other = lane; other < size; other += LANES) {
        if other == slot {
            set_member(slot, feature);
            set_coefficient(FITTED + slot, Real(0));
        }
        set_factor(slot * STRIDE + other, Real(0));
        set_factor(other * STRIDE + slot, Real(0));
        set_overlap(other, gram_entry(feature, member(other)));
    }
    sync();
    var correlation = first_correlation(feature);
    for (var other = 0u; other < size; other++) {
        correlation -= overlap(other) * coefficient(FITTED + other);
    }
    for (var row = lane; row < size; row += LANES) {
        var sum = Real(0);
        for (var col = 0u; col < size; col++) {
            sum += factor(row * STRIDE + col) * overlap(col);
        }
        set_inside(row, sum);
    }
    sync();
    var outside = gram_entry(feature, feature);
    for (var row = 0u; row < size; row++) {
        outside -= inside(row) * inside(row);
    }
    if f32(outside) * LONGEST_SQUARED_DUAL < 1.0 {
        return false;
    }
    let scale = reciprocal_root(outside);
    let along = correlation * scale;
    for (var col = lane; col < size; col += LANES) {
        var sum = select(Real(0), Real(1), col == slot);
        for (var row = 0u; row < size; row++) {
            sum -= inside(row) * factor(row * STRIDE + col);
        }
        set_factor(slot * STRIDE + col, sum * scale);
        set_coefficient(FITTED + col, coefficient(FITTED + col) + along * sum * scale);
    }
    sync();
    // Every squared dual is at least 1, so one more than their excesses bounds the longest.
    var squared_row = 0.0;
    for (var col = 0u; col < size; col++) {
        let entry = f32(factor(slot * STRIDE + col));
        squared_row += entry * entry;
    }
    squared_dual += max(squared_row - 1.0, 0.0);
    explained += along * along;
    bound_norms(FITTED);
    return squared_dual < LONGEST_SQUARED_DUAL;
}

// Fills `share` with each dual's part along a slot's own, and the coefficients `WITHOUT` that slot.
// Returns the length of its dual.
fn leave_out(slot: u32) -> Real {
    var squared = Real(0);
    for (var row = 0u; row < size; row++) {
        squared += factor(row * STRIDE + slot) * factor(row * STRIDE + slot);
    }
    let scale = reciprocal_root(squared);
    let along = coefficient(FITTED + slot) * scale;
    for (var col = lane; col < size; col += LANES) {
        var sum = Real(0);
        for (var row = 0u; row < size; row++) {
            sum += factor(row * STRIDE + slot) * factor(row * STRIDE + col);
        }
        set_share(col, sum * scale);
        set_coefficient(WITHOUT + col, select(coefficient(FITTED + col) - along * sum * scale, Real(0), col == slot));
    }
    sync();
    bound_norms(WITHOUT);
    return squared * scale;
}

// Empties the slot that was left out. A Householder reflection turns its dual into the slot's own row of
// W, so that the other rows span the other members.
fn vacate(slot: u32, dual_length: Real) {
    let corner = factor(slot * STRIDE + slot);
    let shift = select(dual_length, -dual_length, corner < Real(0));
    let root = reciprocal_root(shift * (shift + corner));
    for (var col = lane; col < size; col += LANES) {
        set_coefficient(FITTED + col, coefficient(WITHOUT + col));
        if col != slot {
            let weight = (dual_length * share(col) + shift * factor(slot * STRIDE + col)) * root * root;
            for (var row = 0u; row < size; row++) {
                set_factor(row * STRIDE + col, factor(row * STRIDE + col) - weight * factor(row * STRIDE + slot));
            }
        }
    }
    sync();
}
