// One visit of LiRE: the list of a slot that is left out, and the regression on it.
//
// Scores near the list's end often differ by less than rounding. Every list that they allow is solved,
// and all must have the same winner.

const COORDINATES = (CAPACITY + 2u) | 1u;

// `listed` holds `sure` features that are on the list, and then up to `reach` those that may be.
var<private> sure: u32;
var<private> reach: u32;
var<private> weakest_pivot: f32;

// Scores every feature, and returns a score that at least `places` of them reach.
fn score_features(places: u32) -> f32 {
    if lane == 0u {
        atomicStore(&largest, 0u);
        atomicStore(&rivals, 0u);
    }
    for (var group = lane; group < GROUPS; group += LANES) {
        var best = vec4f();
        for (var quad = group; quad < QUADS; quad += GROUPS) {
            let scores = scores_of(quad, WITHOUT);
            set_score(4u * quad, scores.x);
            set_score(4u * quad + 1u, scores.y);
            set_score(4u * quad + 2u, scores.z);
            set_score(4u * quad + 3u, scores.w);
            best = max(best, scores);
        }
        set_group_best(group, max(max(best.x, best.y), max(best.z, best.w)));
    }
    sync();
    for (var group = lane; group < GROUPS; group += LANES) {
        let own = group_best(group);
        var as_good = 0u;
        for (var other = 0u; other < GROUPS; other++) {
            as_good += u32(group_best(other) >= own);
        }
        if as_good >= places {
            atomicMax(&largest, bitcast<u32>(own));
        }
    }
    sync();
    return bitcast<f32>(atomicLoad(&largest));
}

// Fills `listed` with the best of the features that score above `least`, best first. Returns their number.
fn rank_features(least: f32) -> u32 {
    for (var feature = lane; feature < 4u * QUADS; feature += LANES) {
        if score(feature) > least {
            set_candidate(atomicAdd(&rivals, 1u), feature);
        }
    }
    sync();
    let count = atomicLoad(&rivals);
    for (var at = lane; at < count; at += LANES) {
        let feature = candidate(at);
        let own = score(feature);
        var rank = 0u;
        for (var other = 0u; other < count; other++) {
            let rival = candidate(other);
            let theirs = score(rival);
            rank += u32(theirs > own) + u32(theirs == own) * u32(rival < feature);
        }
        if rank < LISTED {
            set_listed(rank, feature);
        }
    }
    sync();
    return min(count, LISTED);
}

// Sets `listed`, `sure` and `reach`. False if too much is in doubt.
fn form_list(places: u32, error: f32) -> bool {
    // The other members and the unusable features score no more than `error`, so they are never listed.
    let ranked = rank_features(max(rivalry(score_features(places), error), error));
    if ranked < places {
        return false;
    }
    let least = rivalry(score(listed(places - 1u)), error);
    var best_left_out = 0.0;
    if ranked > places {
        best_left_out = score(listed(places));
    }
    sure = 0u;
    reach = 0u;
    for (var at = 0u; at < ranked; at++) {
        let own = score(listed(at));
        sure += u32(rivalry(own, error) > best_left_out);
        reach += u32(own >= least);
    }
    return least > error && reach - sure <= MOST_DOUBTFUL;
}

// Fills `tableau` with the list's normal equations, once the other members are projected out.
fn form_equations() {
    // After a feature's coordinates come its part along the lost direction, and what the others fit of it.
    for (var entry = lane; entry < reach * (size + 2u); entry += LANES) {
        let at = entry / (size + 2u);
        let row = entry % (size + 2u);
        let feature = listed(at);
        var sum = Real(0);
        for (var slot = 0u; slot < size; slot++) {
            var weight: Real;
            if row < size {
                weight = factor(row * STRIDE + slot);
            } else {
                weight = select(coefficient(WITHOUT + slot), share(slot), row == size);
            }
            sum += weight * gram_entry(feature, member(slot));
        }
        set_coordinate(at * COORDINATES + row, sum);
    }
    sync();
    for (var entry = lane; entry < reach * reach; entry += LANES) {
        let row = entry / reach;
        let col = entry % reach;
        let left = row * COORDINATES;
        let right = col * COORDINATES;
        var sum = gram_entry(listed(row), listed(col)) + coordinate(left + size) * coordinate(right + size);
        for (var slot = 0u; slot < size; slot++) {
            sum -= coordinate(left + slot) * coordinate(right + slot);
        }
        set_tableau(cell(row, col), sum);
    }
    for (var row = lane; row < reach; row += LANES) {
        set_tableau(cell(row, reach), first_correlation(listed(row)) - coordinate(row * COORDINATES + size + 1u));
    }
    sync();
}

fn cell(row: u32, col: u32) -> u32 {
    return row * (reach + 1u) + col;
}

// The sweep operator (Goodnight, 1979), which brings a feature into the regression or takes it out again.
// The last column then holds the coefficients, and the swept block the inverse of its Gram matrix.
fn sweep(pivot: u32) {
    for (var at = lane; at <= reach; at += LANES) {
        set_pivot_row(at, tableau(cell(pivot, at)));
        set_pivot_column(at, tableau(cell(min(at, reach - 1u), pivot)));
    }
    sync();
    weakest_pivot = min(weakest_pivot, f32(pivot_row(pivot)));
    let root = reciprocal_root(select(Real(1), pivot_row(pivot), weakest_pivot * LONGEST_SQUARED_DUAL > 1.0));
    for (var entry = lane; entry < reach * (reach + 1u); entry += LANES) {
        let row = entry / (reach + 1u);
        let col = entry % (reach + 1u);
        let scaled = select(pivot_row(col), Real(1), col == pivot) * root * root;
        let reduced = select(tableau(entry), Real(0), col == pivot) - pivot_column(row) * scaled;
        set_tableau(entry, select(reduced, scaled, row == pivot));
    }
    sync();
}

// Whether a listed feature is in the regression, if `swept` has a bit for each doubtful one that is.
fn is_swept(at: u32, swept: u32) -> bool {
    return at < sure || ((swept >> (at - sure)) & 1u) == 1u;
}

fn strength(at: u32) -> f32 {
    return abs(f32(tableau(cell(at, reach))));
}

// The feature with the largest coefficient, or `NONE` if rounding could change that.
fn clear_winner(swept: u32, error: f32) -> u32 {
    // A row of the inverse carries the equations' errors to its coefficient.
    for (var row = lane; row < reach; row += LANES) {
        var squares = 0.0;
        for (var col = 0u; col < reach; col++) {
            let entry = select(0.0, f32(tableau(cell(row, col))), is_swept(col, swept));
            squares += entry * entry;
        }
        set_sensitivity(row, sqrt(squares));
    }
    sync();
    var winner = 0u;
    var best = -1.0;
    var squares = 0.0;
    var most_sensitive = 0.0;
    for (var at = 0u; at < reach; at++) {
        if is_swept(at, swept) {
            let own = strength(at);
            winner = select(winner, at, own > best);
            best = max(best, own);
            squares += own * own;
            most_sensitive = max(most_sensitive, sensitivity(at));
        }
    }
    let entry_error = product_error() + OWN_ROUNDING / weakest_pivot;
    let equation_error = error + entry_error * sqrt(squares);
    let least = best * (1.0 - SCORE_ROUNDING) - sensitivity(winner) * equation_error;
    var contenders = 0u;
    for (var at = 0u; at < reach; at++) {
        contenders += u32(is_swept(at, swept) && strength(at) + sensitivity(at) * equation_error >= least);
    }
    let is_stable = weakest_pivot * LONGEST_SQUARED_DUAL > 1.0
        && sqrt(f32(reach)) * most_sensitive * entry_error < FIRST_ORDER;
    return select(NONE, listed(winner), is_stable && contenders == 1u);
}

// The feature that takes the slot that was left out, or `NONE`. The target has `along` in the lost direction.
fn list_winner(along: f32) -> u32 {
    let places = list_sizes[size];
    let error = correlation_error() + product_error() * along;
    if !form_list(places, error) {
        return NONE;
    }
    form_equations();
    weakest_pivot = 1.0;
    for (var at = 0u; at < sure; at++) {
        sweep(at);
    }
    var winner = NONE;
    var swept = 0u;
    for (var choice = 0u; choice < (1u << (reach - sure)); choice++) {
        if sure + countOneBits(choice) != places {
            continue;
        }
        while swept != choice {
            // Features leave first, since a longer list may be dependent.
            let leaving = swept & ~choice;
            let bit = firstTrailingBit(select(choice & ~swept, leaving, leaving != 0u));
            sweep(sure + bit);
            swept ^= 1u << bit;
        }
        let own = clear_winner(swept, error);
        if own == NONE || (winner != NONE && own != winner) {
            return NONE;
        }
        winner = own;
    }
    return winner;
}
