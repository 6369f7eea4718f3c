//! `demo`: OMP's errors on a planted problem, and LiRE's repair.

use lire::Result;
use lire_demo::Demo;
use serde_json::json;

use crate::args;
use crate::console::{json_line, print};

pub fn run(args: &args::Demo) -> Result<()> {
    let demo = Demo::run(args.seed)?;
    if !args.json {
        return print(|out| write!(out, "{demo}"));
    }
    let planted = &demo.planted;
    print(|out| {
        demo.answers.iter().try_for_each(|(method, found)| {
            let support = found.support();
            let object = json!({
                "support": support[..],
                "coefficients": found.coefficients(),
                "rss": found.rss(),
                "status": found.status().as_str(),
                "method": method,
                "exact": found.is_exact(),
                "missed": planted.without(support)[..],
                "wrong": support.without(planted)[..],
            });
            json_line(out, &object)
        })
    })
}
