// The correlations of the targets with the design. An invocation takes four features and eight signals.

// The same four rows of four targets.
fn target_tile(first: u32, quad: u32) -> mat4x4<Real> {
    let at = first * TARGET_QUADS + quad;
    return mat4x4<Real>(
        targets[at],
        targets[at + TARGET_QUADS],
        targets[at + 2u * TARGET_QUADS],
        targets[at + 3u * TARGET_QUADS],
    );
}

fn store_tile(first: u32, quad: u32, tile: mat4x4<Real>) {
    let at = first * QUADS + quad;
    first_correlations[at] = tile[0];
    first_correlations[at + QUADS] = tile[1];
    first_correlations[at + 2u * QUADS] = tile[2];
    first_correlations[at + 3u * QUADS] = tile[3];
}

@compute @workgroup_size(LANES)
fn correlate(@builtin(global_invocation_id) id: vec3u) {
    let quad = id.x;
    let first = 8u * id.y;
    if quad >= QUADS {
        return;
    }
    var low = mat4x4<Real>();
    var high = mat4x4<Real>();
    for (var rows = 0u; rows < TARGET_QUADS - 1u; rows++) {
        let at = 4u * rows * QUADS + quad;
        let tile = mat4x4<Real>(design[at], design[at + QUADS], design[at + 2u * QUADS], design[at + 3u * QUADS]);
        low += tile * target_tile(first, rows);
        high += tile * target_tile(first + 4u, rows);
    }
    if loops_were_cut_short() {
        // Zero correlations decide nothing.
        low = mat4x4<Real>();
        high = mat4x4<Real>();
    }
    store_tile(first, quad, low);
    store_tile(first + 4u, quad, high);
}
