//! The shaders' text: constants and scratch arrays for one shape, and then the files of `shaders/`.

use crate::records;
use crate::shape::{MOST_DOUBTFUL, Shape};

const FILES: [&str; 6] = [
    include_str!("shaders/common.wgsl"),
    include_str!("shaders/correlate.wgsl"),
    include_str!("shaders/fit.wgsl"),
    include_str!("shaders/omp.wgsl"),
    include_str!("shaders/list.wgsl"),
    include_str!("shaders/lire.wgsl"),
];

/// The shaders take a sum of `k` terms to be wrong by `√k` of these. Double precision can afford to
/// allow as many roundings as the CPU's kernel does.
const SINGLE_ROUNDING: f64 = f32::EPSILON as f64;
const DOUBLE_ROUNDING: f64 = 64.0 * f64::EPSILON;
/// The roundings that a correlation is allowed on the CPU's general path.
const CPU_ROUNDINGS: f64 = 4.0;
/// Gram arithmetic loses as many digits as the longest squared dual has. Beyond these a pivot is weak.
const LONGEST_SQUARED_DUAL: (f64, f64) = (1e3, 1e5);
/// The bound on a regression's error is of first order, which holds up to this relative error.
const FIRST_ORDER: f64 = 0.05;
/// More workgroup memory than this would leave too few signals running side by side.
const MOST_WORKGROUP_BYTES: usize = 40 << 10;
/// Room for the shaders' own few variables, and each array's alignment.
const SPARE_WORKGROUP_BYTES: usize = 512;

pub(crate) struct Source {
    pub(crate) text: String,
    /// The numbers that each signal needs in the scratch buffer.
    pub(crate) scratch: usize,
}

impl Source {
    /// `epsilon` is the precision of the CPU's general path.
    pub(crate) fn new(shape: &Shape, epsilon: f64, workgroup_bytes: usize) -> Self {
        let room = workgroup_bytes.min(MOST_WORKGROUP_BYTES) - SPARE_WORKGROUP_BYTES;
        let Self { text, scratch } = declare(&arrays(shape), shape, room);
        Self { text: [constants(shape, epsilon), text, FILES.concat()].concat(), scratch }
    }
}

fn constants(shape: &Shape, epsilon: f64) -> String {
    let (real, rounding, longest) = match shape.is_double {
        true => ("enable wgpu_f64;\nalias Real = f64;\n", DOUBLE_ROUNDING, LONGEST_SQUARED_DUAL.1),
        false => ("alias Real = f32;\n", SINGLE_ROUNDING, LONGEST_SQUARED_DUAL.0),
    };
    let sizes = [
        ("LANES", shape.lanes),
        ("QUADS", shape.quads),
        ("TARGET_QUADS", shape.target_quads()),
        ("CAPACITY", shape.capacity),
        ("PASSES", shape.passes),
        ("LISTED", shape.listed),
        ("GROUPS", shape.groups()),
        ("MOST_DOUBTFUL", MOST_DOUBTFUL),
        ("MOST_EXCHANGES", shape.most_exchanges()),
        ("STEPS_AT_ONCE", shape.steps_at_once()),
        ("VISITS_AT_ONCE", shape.visits_at_once()),
    ];
    let tolerances = [
        ("OWN_ROUNDING", rounding),
        ("CPU_ROUNDING", CPU_ROUNDINGS * epsilon),
        ("SCORE_ROUNDING", 2.0 * SINGLE_ROUNDING),
        ("LONGEST_SQUARED_DUAL", longest),
        ("FIRST_ORDER", FIRST_ORDER),
    ];
    let sizes = sizes.into_iter().chain(records::layout(shape));
    let sizes = sizes.map(|(name, value)| format!("const {name} = {value}u;\n"));
    let tolerances = tolerances.map(|(name, value)| format!("const {name}: f32 = {value:e};\n"));
    [real.to_owned()].into_iter().chain(sizes).chain(tolerances).collect()
}

/// An array that a workgroup shares. Shaders read it by `name(at)`, and write it by `set_name(at, value)`.
struct Array {
    name: &'static str,
    element: &'static str,
    len: usize,
    /// Whether it lasts from one dispatch to the next.
    lasts: bool,
}

/// In the order in which they get workgroup memory.
fn arrays(shape: &Shape) -> Vec<Array> {
    let (slots, listed, features) = (shape.capacity, shape.listed, 4 * shape.quads);
    let lasting = |name, element, len| Array { name, element, len, lasts: true };
    let brief = |name, element, len| Array { name, element, len, lasts: false };
    let for_lire = |len| if shape.passes > 0 { len } else { 1 };
    vec![
        lasting("saved", "Real", 4),
        lasting("member", "u32", slots),
        lasting("coefficient", "Real", slots + for_lire(slots)),
        brief("overlap", "Real", slots),
        brief("inside", "Real", slots),
        brief("share", "Real", for_lire(slots)),
        lasting("order", "u32", for_lire(slots)),
        lasting("judged_after", "u32", for_lire(slots)),
        brief("listed", "u32", for_lire(listed)),
        brief("pivot_row", "Real", for_lire(listed + 1)),
        brief("pivot_column", "Real", for_lire(listed + 1)),
        brief("sensitivity", "f32", for_lire(listed)),
        brief("group_best", "f32", for_lire(shape.groups())),
        lasting("factor", "Real", slots * (slots | 1)),
        brief("tableau", "Real", for_lire(listed * (listed + 1))),
        brief("coordinate", "Real", for_lire(listed * ((slots + 2) | 1))),
        brief("score", "f32", for_lire(features)),
        brief("candidate", "u32", for_lire(features)),
    ]
}

/// Puts each array in workgroup memory if there is `room`, and otherwise in the scratch buffer.
fn declare(arrays: &[Array], shape: &Shape, mut room: usize) -> Source {
    let (mut text, mut save, mut restore) = (String::new(), String::new(), String::new());
    let (mut scratch, mut barriers) = (0, "workgroupBarrier();");
    for &Array { name, element, len, lasts } in arrays {
        let bytes = len * if element == "Real" { shape.real_bytes() } else { size_of::<u32>() };
        let (near, far) =
            (format!("{name}_array[at]"), format!("scratch[signal * SCRATCH + {scratch}u + at]"));
        let fits = bytes <= room;
        let (read, write) = match fits {
            true => (near.clone(), format!("{near} = value")),
            false => (format!("{element}({far})"), format!("{far} = Real(value)")),
        };
        text += &format!("fn {name}(at: u32) -> {element} {{ return {read}; }}\n");
        text += &format!("fn set_{name}(at: u32, value: {element}) {{ {write}; }}\n");
        if fits {
            room -= bytes;
            text += &format!("var<workgroup> {name}_array: array<{element}, {len}>;\n");
        } else {
            barriers = "storageBarrier(); workgroupBarrier();";
        }
        if fits && lasts {
            let each = format!("for (var at = lane; at < {len}u; at += LANES)");
            save += &format!("{each} {{ {far} = Real({near}); }}\n");
            restore += &format!("{each} {{ {near} = {element}({far}); }}\n");
        }
        scratch += if lasts || !fits { len } else { 0 };
    }
    text += &format!("const SCRATCH = {scratch}u;\nfn sync() {{ {barriers} }}\n");
    text += &format!("fn save_arrays() {{\n{save}}}\nfn restore_arrays() {{\n{restore}}}\n");
    Source { text, scratch }
}
