//! `devices`.

use lire::{Adapter, Result};
use serde_json::json;

use crate::console::{json_line, print, say};

pub fn run(as_json: bool) -> Result<()> {
    let adapters = lire::devices();
    if adapters.is_empty() {
        say("note", "there is no GPU adapter: one needs a Vulkan, Metal or Direct3D 12 driver");
    }
    let object = |adapter: &Adapter| {
        let (name, kind, backend) = (adapter.name(), adapter.kind(), adapter.backend());
        json!({"name": name, "kind": kind, "backend": backend, "has_f64": adapter.has_f64()})
    };
    print(|out| {
        adapters.iter().try_for_each(|adapter| match as_json {
            true => json_line(out, &object(adapter)),
            false => writeln!(out, "{adapter}"),
        })
    })
}
