//! Checkpoints and shards.

use std::fs;
use std::path::Path;

use lire::{Context, Lire, Omp};
use lire_experiments::{Amplitudes, Counts, Ensemble, Matrices, Sweep};

use super::{Counted, ROWS, TRIALS, assert_refused, sweep};

const ALL: usize = ROWS.len() * TRIALS;

#[test]
fn a_checkpoint_cut_at_any_byte_resumes_with_nothing_lost() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sweep");
    let whole = sweep(&Counted::default()).checkpoint(&path).run().unwrap();
    let text = fs::read_to_string(&path).unwrap();
    let results = text.find("results\n").unwrap() + 8;
    for cut in [0, 5, 40, results - 1]
        .into_iter()
        .chain(results..results + 20)
        .chain([text.len() - 1, text.len()])
    {
        fs::write(&path, &text[..cut]).unwrap();
        let kept = text.get(results..cut).map_or(0, |lines| lines.matches('\n').count());
        let omp = Counted::default();
        assert_eq!(sweep(&omp).checkpoint(&path).run().unwrap(), whole);
        assert_eq!(omp.calls(), ALL - kept, "{cut}");
        assert_eq!(sweep(&omp).merge(&[&path]).unwrap(), whole);
    }
}

#[test]
fn a_checkpoint_that_is_not_this_runs_is_refused_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sweep");
    let same = || sweep(&Counted::default()).checkpoint(&path);
    same().run().unwrap();
    let text = fs::read_to_string(&path).unwrap();
    let flipped = text.lines().last().unwrap().rsplit_once(' ').unwrap().0.to_owned() + " 100\n";
    for (sweep, text, cause) in [
        (same().seed(4), text.clone(), "line 3 is \"seed 3\", and this run has \"seed 4\""),
        (same().trials(13), text.clone(), "\"trials 13\""),
        (same().method("new", Omp::new()), text.clone(), "alone, new"),
        (same().cells([Ensemble::new(50, 64, 10)]), text.clone(), "n=50"),
        (same(), text.replace("shard 1/1", "shard 1/2"), "shard 1/2"),
        (same(), text.replace("format 1", "format 2"), "the format is \"2\""),
        (same(), "my notes".into(), "not a sweep's checkpoint"),
        (same(), text.clone() + "0 99 111\n", "line 45, \"0 99 111\", is damaged"),
        (same(), text.clone() + "0 1 11\n", "damaged"),
        (same(), text.clone() + &flipped, "disagrees"),
    ] {
        fs::write(&path, &text).unwrap();
        assert_refused(sweep.run(), cause);
        assert_eq!(fs::read_to_string(&path).unwrap(), text);
    }
    let other_run = fs::File::open(&path).unwrap();
    other_run.lock().unwrap();
    assert_refused(same().run(), "another run");
    assert_refused(same().checkpoint(folder.path()).run(), "plain file");
}

#[test]
fn shards_add_up_to_the_whole() {
    let (folder, omp) = (tempfile::tempdir().unwrap(), Counted::default());
    let paths = [1, 2, 3, 4, 5].map(|number| folder.path().join(number.to_string()));
    for (path, number) in paths.iter().zip(1..) {
        sweep(&omp).checkpoint(path).run_shard(number, 5, &mut Context::new()).unwrap();
    }
    assert_eq!(omp.calls(), ALL);
    assert_eq!(sweep(&omp).merge(&paths).unwrap(), sweep(&omp).run().unwrap());
    assert_refused(sweep(&omp).merge(&[&paths[0], &paths[0]]), "of 36 trials are missing");
    assert_refused(sweep(&omp).seed(4).merge(&paths), "other settings");
    assert_refused(sweep(&omp).run_shard(0, 5, &mut Context::new()), "no shard 0/5");
    assert_refused(sweep(&omp).run_shard(1, 5, &mut Context::new()), "needs a checkpoint");
}

/// The stored outcomes are not the true ones, so only reading them can give these counts.
#[test]
fn files_of_format_1_open_whole() {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/sweep/format-1");
    let (copy, omp) = (tempfile::NamedTempFile::new().unwrap(), Counted::default());
    fs::copy(stored.with_extension("checkpoint"), &copy).unwrap();
    let noisy = Ensemble::new(30, 40, 2).matrices(Matrices::correlated(0.5)).noise(0.25);
    let counts = Sweep::new()
        .seed(7)
        .trials(3)
        .method("OMP", omp.clone())
        .corrected("=fixed, \"once\"", "OMP", Lire::new())
        .cells([Ensemble::new(20, 40, 2)])
        .cells_for(&["OMP"], [noisy.amplitudes(Amplitudes::signs())])
        .skipped_for(&["OMP"], [Ensemble::new(4, 40, 2)])
        .checkpoint(copy.path())
        .run()
        .unwrap();
    assert_eq!(omp.calls(), 1);
    assert_eq!(counts, Counts::read(stored.with_extension("csv")).unwrap());
}
