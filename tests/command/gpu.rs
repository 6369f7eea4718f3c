//! `devices`, and `recover --device gpu`.

use super::{Folder, Run};

const RECOVER: &str = "recover a.csv y.csv -m 2 --method omp+lire";

#[test]
fn the_gpu_prints_what_the_cpu_does() {
    let folder = Folder::hadamard();
    let (listed, adapters) = (folder.answers("devices"), lire::devices());
    assert_eq!(listed.len(), adapters.len());
    let Some(adapter) = adapters.first() else { return eprintln!("skipped: no GPU adapter") };
    assert_eq!(listed[0]["name"], adapter.name());
    assert!(folder.text("devices").starts_with(&adapter.to_string()));

    let run = folder.run(&format!("{RECOVER} --device gpu"));
    assert_eq!((run.status, &run.out), (Some(0), &folder.text(RECOVER)), "{run:?}");
    assert_eq!(run.err.contains("the GPU is a software adapter"), adapter.is_software());
}

#[test]
fn what_the_gpu_lacks_is_named() {
    let folder = Folder::hadamard();
    folder.refuses("recover a.csv y.csv --device gpu", 1, &["omp and omp+lire, but not auto"]);
    folder.refuses(&format!("{RECOVER} --device gpu --joint"), 2, &["cannot take --joint"]);
    folder.refuses(&format!("{RECOVER} --device tpu"), 2, &["\"cpu\" or \"gpu\""]);

    let mut command = folder.command(&format!("{RECOVER} --device gpu"));
    let run = Run::from(command.env("LIRE_GPU", "no such card").output().unwrap());
    assert!(run.status == Some(1) && run.err.contains("no adapter"), "{run:?}");
}
