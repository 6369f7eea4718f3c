//! Prints the measured tables of the manual: `cargo bench --bench report -- SECTION...`.

#[allow(dead_code)]
#[path = "../../tests/common/mod.rs"]
mod common;
mod cost;
mod real_data;
mod recovery;
mod scale;

use std::time::Instant;

use lire::Context;

const SECTIONS: [(&str, fn()); 12] = [
    ("rates", recovery::rates),
    ("failure", recovery::failed_search),
    ("noise", recovery::noise),
    ("cost", cost::beside_cheaper_methods),
    ("subsets", real_data::subsets),
    ("held-out", real_data::held_out),
    ("spectra", real_data::spectra),
    ("limits", scale::machine_limits),
    ("growth", scale::growth),
    ("precision", scale::precision),
    ("threads", scale::threads),
    ("storage", scale::storage),
];

fn one_thread() -> Context {
    Context::new().threads(1)
}

/// The last result, and the seconds of the quickest run.
fn timed<R>(runs: usize, mut work: impl FnMut() -> R) -> (R, f64) {
    let once = |_| {
        let start = Instant::now();
        (work(), start.elapsed().as_secs_f64())
    };
    (0..runs).map(once).reduce(|earlier, later| (later.0, earlier.1.min(later.1))).unwrap()
}

fn main() {
    let asked: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if asked.is_empty()
        || !asked.iter().all(|name| SECTIONS.iter().any(|section| section.0 == name))
    {
        eprintln!("name some sections to run: {}", SECTIONS.map(|section| section.0).join(", "));
    }
    for (name, section) in
        SECTIONS.iter().filter(|section| asked.iter().any(|name| name == section.0))
    {
        println!("\n## {name}\n");
        section();
    }
}
