// LiRE's passes after OMP, with a workgroup for each signal. It records each exchange, and stops at the
// first visit that rounding could decide.

// More exchanges than any signal makes.
const NEVER = MOST_EXCHANGES + 1u;

var<private> visits: u32;
var<private> exchanges: u32;

// A pass visits the slots in the order of their features.
fn begin_pass() {
    for (var slot = lane; slot < size; slot += LANES) {
        var place = 0u;
        for (var other = 0u; other < size; other++) {
            place += u32(member(other) < member(slot));
        }
        set_order(place, slot);
        if visits == 0u {
            set_judged_after(slot, NEVER);
        }
    }
    sync();
}

// False if the visit is in doubt, or there is no room to record its exchange.
fn visit(slot: u32) -> bool {
    let incumbent = member(slot);
    let dual_length = leave_out(slot);
    let winner = list_winner(abs(f32(coefficient(FITTED + slot))) / f32(dual_length));
    if lane == 0u {
        set_judged_after(slot, exchanges);
    }
    sync();
    if winner == incumbent {
        return true;
    }
    if winner == NONE || exchanges == MOST_EXCHANGES {
        return false;
    }
    if lane == 0u {
        set_record(EXCHANGED + 2u * exchanges, visits);
        set_record(EXCHANGED + 2u * exchanges + 1u, winner);
    }
    exchanges++;
    vacate(slot, dual_length);
    return insert(slot, winner);
}

// Whether every slot has withstood its list since the last exchange.
fn is_settled() -> bool {
    var withstood = 0u;
    for (var slot = 0u; slot < size; slot++) {
        withstood += u32(judged_after(slot) == exchanges);
    }
    return withstood == size;
}

fn correction_step() {
    if visits % size == 0u {
        begin_pass();
    }
    let slot = order(visits % size);
    if judged_after(slot) != exchanges {
        if !visit(slot) {
            stage = FINISHED;
            return;
        }
    }
    visits++;
    // The visits that remain would repeat earlier ones.
    if is_settled() {
        visits = PASSES * size;
    }
    if visits == PASSES * size {
        stage = FINISHED;
    }
    sync();
}

@compute @workgroup_size(LANES)
fn correct(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) own_lane: u32) {
    if !resume(id.x, own_lane, CORRECTING) {
        return;
    }
    visits = record(VISITS);
    exchanges = record(EXCHANGES);
    for (var done = 0u; done < VISITS_AT_ONCE && stage == CORRECTING; done++) {
        correction_step();
    }
    if lane == 0u {
        set_record(VISITS, visits);
        set_record(EXCHANGES, exchanges);
    }
    suspend();
}
