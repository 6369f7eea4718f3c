// What every entry point shares. `source.rs` writes the sizes, `Real` and the scratch arrays above this.

// Features come in quads, padded with zero columns. The design lies row by row.
@group(0) @binding(0) var<storage, read> design: array<vec4<Real>>;
@group(0) @binding(1) var<storage, read> gram: array<vec4<Real>>;
// The list's size for each size of support.
@group(0) @binding(2) var<storage, read> list_sizes: array<u32>;
// Each target, and then a quad that starts with how much of its squared length is to be explained.
@group(0) @binding(3) var<storage, read> targets: array<vec4<Real>>;
@group(0) @binding(4) var<storage, read_write> first_correlations: array<vec4<Real>>;
@group(0) @binding(5) var<storage, read_write> scratch: array<Real>;
@group(0) @binding(6) var<storage, read_write> records: array<u32>;

const NONE = 0xffffffffu;

var<private> lane: u32;
var<private> signal: u32;

fn gram_entry(row: u32, col: u32) -> Real {
    return gram[row * QUADS + col / 4u][col % 4u];
}

fn first_correlation(feature: u32) -> Real {
    return first_correlations[signal * QUADS + feature / 4u][feature % 4u];
}

fn record(word: u32) -> u32 {
    return records[signal * RECORD + word];
}

fn set_record(word: u32, value: u32) {
    records[signal * RECORD + word] = value;
}

// Vulkan promises only single precision for roots and quotients, so Newton's method restores the rest.
fn reciprocal_root(value: Real) -> Real {
    var root = Real(inverseSqrt(f32(value)));
    root += Real(0.5) * root * (Real(1) - value * root * root);
    return root + Real(0.5) * root * (Real(1) - value * root * root);
}

// Mesa's software adapter silently cuts every loop short once an invocation has gone round 65,535
// times in all. This loop, whose length no compiler can know, shows whether that has happened.
fn loops_were_cut_short() -> bool {
    let rounds = 8u + list_sizes[0];
    var mark = 0u;
    for (var at = 0u; at < rounds; at++) {
        mark = 2u * mark + 1u;
    }
    return mark < 255u;
}
