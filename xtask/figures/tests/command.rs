//! The command, run as a user runs it.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use lire_experiments::Counts;

fn figures(arguments: &str, out: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lire-figures"));
    command.args(arguments.split(' ')).arg("--out").arg(out);
    command
}

#[track_caller]
fn run(arguments: &str, out: &Path) {
    let output = figures(arguments, out).output().unwrap();
    assert!(output.status.success(), "{output:?}");
}

#[track_caller]
fn assert_refused(arguments: &str, out: &Path, status: i32, cause: &str) {
    let output = figures(arguments, out).output().unwrap();
    assert_eq!(output.status.code(), Some(status), "{output:?}");
    assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{output:?}");
}

fn read(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join(name)).unwrap()
}

/// A line for each method and curve, with its successes by ascending n. A dot was not run.
fn summary(counts: &Counts) -> String {
    let mut lines: Vec<(String, String)> = Vec::new();
    for count in counts {
        let cell = count.cell();
        let (kind, noise) = ([cell.matrices(), cell.amplitudes()].join("/"), cell.noise());
        let name = format!("{kind} σ={noise:.3} m={} {}", cell.sparsity(), count.method());
        let mark = count.rate().map_or(".".into(), |_| count.successes().to_string());
        match lines.iter_mut().find(|line| line.0 == name) {
            Some(line) => line.1 += &mark,
            None => lines.push((name, mark)),
        }
    }
    lines.iter().map(|(name, marks)| format!("{marks:<11}{name}\n")).collect()
}

#[test]
fn the_quick_run_draws_every_figure_from_pinned_counts() {
    let [whole, alone] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let (whole, alone) = (whole.path(), alone.path());
    run("--quick", whole);
    for name in (1..=7).map(|number| format!("fig{number}")) {
        assert!(read(whole, &format!("{name}.svg")).contains("exact support"));
        let counts = Counts::read(whole.join(&name).with_extension("csv")).unwrap();
        insta::assert_snapshot!(name, summary(&counts));
    }
    let [transitions, passes] = ["fig8.csv", "fig9.csv"].map(|name| Counts::read(whole.join(name)));
    insta::assert_snapshot!("fig8", transitions.unwrap());
    insta::assert_snapshot!("fig9", passes.unwrap().in_cells(|cell| cell.snr_db() == Some(25.0)));
    assert!(read(whole, "fig8.svg").contains("ℓ1 theory"));
    assert_eq!(read(whole, "fig9.svg").matches(">mean missed").count(), 5);
    assert_eq!(read(whole, "claims.md").matches("| [").count(), 14);
    assert!(!whole.join("sweep.checkpoint").exists());

    run("--quick --only fig2 --threads 1", alone);
    assert_eq!(read(alone, "fig2.csv"), read(whole, "fig2.csv"));
    assert!(!alone.join("fig1.csv").exists());
}

#[test]
fn a_killed_run_and_merged_shards_both_equal_a_whole_run() {
    let folders = [(); 3].map(|()| tempfile::tempdir().unwrap());
    let [whole, killed, sharded] = folders.each_ref().map(|folder| folder.path());
    let job = "--quick --only fig3 --trials 100";
    run(job, whole);

    let mut child =
        figures(&format!("{job} --threads 1"), killed).stderr(Stdio::null()).spawn().unwrap();
    let recorded = || {
        let text = fs::read_to_string(killed.join("sweep.checkpoint")).unwrap_or_default();
        text.split_once("results\n").map_or(0, |(_, trials)| trials.lines().count())
    };
    while recorded() < 20 {
        assert!(child.try_wait().unwrap().is_none(), "it ended before the kill");
        std::thread::sleep(Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert_refused(&format!("{job} --seed 1"), killed, 1, "other settings");
    run(job, killed);
    assert_eq!(read(killed, "fig3.csv"), read(whole, "fig3.csv"));

    let merge = format!("{job} --merge");
    assert_refused(&merge, sharded, 1, "no shard");
    run(&format!("{job} --shard 3/3"), sharded);
    run(&format!("{job} --shard 1/3"), sharded);
    assert_refused(&merge, sharded, 1, "trials are missing");
    run(&format!("{job} --shard 2/3"), sharded);
    run(&merge, sharded);
    assert_eq!(read(sharded, "fig3.csv"), read(whole, "fig3.csv"));
}

#[test]
fn bad_options_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    for (arguments, status, cause) in [
        ("--only fig10", 2, "fig9"),
        ("--shard 0/4", 2, "from 1 to k"),
        ("--trials 0", 2, "--trials"),
        ("--quick --full", 2, "--full"),
        ("--redraw", 1, "no fig*.csv"),
    ] {
        assert_refused(arguments, folder.path(), status, cause);
    }
}

#[test]
fn the_manuals_figures_and_claims_follow_from_its_counts() {
    let manual = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs/figures");
    let folder = tempfile::tempdir().unwrap();
    let names = fs::read_dir(&manual).unwrap().map(|entry| entry.unwrap().file_name());
    let (counts, drawn): (Vec<_>, Vec<_>) =
        names.map(|name| name.into_string().unwrap()).partition(|name| name.ends_with(".csv"));
    for name in counts {
        fs::copy(manual.join(&name), folder.path().join(&name)).unwrap();
    }
    run("--redraw", folder.path());
    assert_eq!(drawn.len(), 10);
    for name in drawn {
        let same = read(&manual, &name) == read(folder.path(), &name);
        assert!(same, "{name} is stale: run `cargo xtask figures --redraw --out docs/figures`");
    }
}

/// Three values of m, where LiRE saves 20%, 40% and 50% of OMP's rows, and loses once to BP.
#[test]
fn claims_are_judged_from_the_counts() {
    let folder = tempfile::tempdir().unwrap();
    let mut text =
        "format,seed,matrices,amplitudes,noise,d,m,n,method,trials,successes,status\n".to_owned();
    for (m, repaired) in [(1, 80), (2, 60), (3, 50)] {
        for n in (10..=100).step_by(10) {
            let bp = [("BP", 50), ("BP + 5 passes", if m == 1 { 60 } else { 50 })];
            let cosamp = [("CoSaMP", 100), ("CoSaMP + 5 passes", 50)];
            for (method, needs) in
                [("OMP", 100), ("OMP + 5 passes", repaired)].into_iter().chain(bp).chain(cosamp)
            {
                let successes = if n >= needs { 9 } else { 0 };
                text +=
                    &format!("1,0,gaussian,gaussian,0,200,{m},{n},{method},9,{successes},run\n");
            }
        }
    }
    fs::write(folder.path().join("fig1.csv"), text).unwrap();
    run("--redraw", folder.path());
    let page = read(folder.path(), "claims.md");
    for expected in [
        "a loss in 1 of 90 cells; lire's LiRE stops at an exact fit | **does not hold**",
        "than OMP | 40% fewer (20% to 50% over 3 of 3 values of m), at d = 200 | holds |",
        "than CoSaMP | 50% fewer (50% to 50% over 3 of 3 values of m), at d = 200 | holds, and more",
        "than BP | 0% fewer (-20% to 0% over 3 of 3 values of m), at d = 200 | **does not hold**",
    ] {
        assert!(page.contains(expected), "{expected}\n{page}");
    }
}
