// OMP, with a workgroup for each signal. It records each feature that wins by more than rounding, and
// stops at the first that does not.

// No correlation stands above rounding, as after an exact fit.
const VANISHED = NONE - 1u;

var<workgroup> leader: atomic<u32>;

// The feature that correlates best, `NONE` at a near tie, or `VANISHED`.
fn best_feature() -> u32 {
    if lane == 0u {
        atomicStore(&largest, 0u);
        atomicStore(&rivals, 0u);
    }
    var best = 0.0;
    var second = 0.0;
    var feature = 0u;
    for (var quad = lane; quad < QUADS; quad += LANES) {
        let scores = scores_of(quad, FITTED);
        let high = max(scores.xy, scores.zw);
        let low = min(scores.xy, scores.zw);
        let top = max(high.x, high.y);
        second = max(max(second, min(best, top)), max(min(high.x, high.y), max(low.x, low.y)));
        if top > best {
            best = top;
            feature = 4u * quad + dot(vec4u(scores == vec4(top)), vec4(0u, 1u, 2u, 3u));
        }
    }
    workgroupBarrier();
    // Non-negative floats are ordered as their bits are.
    atomicMax(&largest, bitcast<u32>(best));
    workgroupBarrier();
    let error = correlation_error();
    let least = rivalry(bitcast<f32>(atomicLoad(&largest)), error);
    if best >= least {
        atomicAdd(&rivals, select(1u, 2u, second >= least));
        atomicStore(&leader, feature);
    }
    workgroupBarrier();
    let found = select(NONE, atomicLoad(&leader), atomicLoad(&rivals) == 1u);
    return select(VANISHED, found, least > 2.0 * error);
}

// Adds a feature, or moves on to another stage.
fn pursuit_step() {
    let wanted = targets[(signal + 1u) * TARGET_QUADS - 1u].x;
    let doubt = Real(2.0 * correlation_error() * (1.0 + one_norm));
    let is_complete = size == CAPACITY || explained - doubt >= wanted;
    if is_complete && (PASSES == 0u || size == 0u) {
        stage = FINISHED;
        return;
    }
    let feature = best_feature();
    if is_complete || feature >= VANISHED {
        stage = select(FINISHED, CORRECTING, is_complete && feature != VANISHED);
        return;
    }
    if lane == 0u {
        set_record(CHOSEN + size, feature);
    }
    if !insert(size, feature) {
        stage = FINISHED;
    }
}

@compute @workgroup_size(LANES)
fn pursue(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) own_lane: u32) {
    if !resume(id.x, own_lane, PURSUING) {
        return;
    }
    for (var done = 0u; done < STEPS_AT_ONCE && stage == PURSUING; done++) {
        pursuit_step();
    }
    suspend();
}
