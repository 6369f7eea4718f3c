//! Checkpoints and shards.

use std::fs;
use std::path::Path;

use lire::{Context, ErrorKind, Lire, Omp};
use lire_experiments::{Amplitudes, Counts, Ensemble, Matrices, Sweep};

use super::{Counted, Moody, ROWS, TRIALS, assert_refused, sweep};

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
        (same(), text.replace("format 1", "format 3"), "this release reads 1 and 2"),
        (same().built_in_metrics(), text.clone(), "this run has \"metric missed\""),
        (same().success("near", |_, _| true), text.clone(), "this run has \"success near\""),
        (same(), text.clone() + "0 1 11E\n", "damaged"),
        (same(), text.clone() + "0 1 111\t0.5\n", "damaged"),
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

#[test]
fn a_plain_sweep_still_writes_format_1() {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/sweep/format-1.csv");
    assert_eq!(Counts::read(&stored).unwrap().to_csv(), fs::read_to_string(stored).unwrap());
}

/// As above, the stored outcomes are not the true ones.
#[test]
fn files_of_format_2_open_whole() {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/sweep/format-2");
    let counts = Sweep::new()
        .seed(7)
        .trials(3)
        .method("OMP", Omp::new())
        .corrected("fixed", "OMP", Lire::new())
        .success("=near", |_, _| true)
        .metric("missed", |_, _| 0.0)
        .metric("a, \"b\"", |_, _| 0.0)
        .cells([Ensemble::new(20, 40, 2).snr_db(-2.5)])
        .cells_for(&["OMP"], [Ensemble::new(30, 40, 2).matrices(Matrices::bernoulli()).noise(0.25)])
        .skipped_for(&["OMP"], [Ensemble::new(4, 40, 2)])
        .merge(&[stored.with_extension("checkpoint")])
        .unwrap();
    assert_eq!(counts, Counts::read(stored.with_extension("csv")).unwrap());
    assert_eq!(counts.to_csv(), fs::read_to_string(stored.with_extension("csv")).unwrap());
}

#[test]
fn means_and_errors_keep_every_bit_through_threads_kills_shards_and_csv() {
    let folder = tempfile::tempdir().unwrap();
    let [whole_path, first, second, csv] =
        ["w", "1", "2", "c"].map(|name| folder.path().join(name));
    let measured = sweep(&Counted::default())
        .method("moody", Moody(ErrorKind::Numerical))
        .count_errors(true)
        .built_in_metrics()
        .metric(" odd, \"name\" ", |truth, _| truth.measurements()[1].ln())
        .success("near", |truth, found| found.support().without(truth.support()).len() < 2)
        .cells([Ensemble::new(30, 64, 10).snr_db(20.0)]);
    let with_file = |path: &Path| measured.clone().checkpoint(path);
    let whole = with_file(&whole_path).run_with(&mut Context::new().threads(1)).unwrap();
    assert_eq!(measured.run_with(&mut Context::new().threads(3)).unwrap(), whole);

    let text = fs::read(&whole_path).unwrap();
    fs::write(&whole_path, &text[..text.len() / 2]).unwrap();
    assert_eq!(with_file(&whole_path).run().unwrap(), whole);

    with_file(&first).run_shard(1, 2, &mut Context::new()).unwrap();
    with_file(&second).run_shard(2, 2, &mut Context::new()).unwrap();
    assert_eq!(measured.merge(&[&second, &first, &whole_path]).unwrap(), whole);

    whole.write(&csv).unwrap();
    assert_eq!(Counts::read(&csv).unwrap(), whole);
}

#[test]
fn a_sweep_that_an_error_ended_resumes_once_it_counts_errors() {
    let (file, omp) = (tempfile::NamedTempFile::new().unwrap(), Counted::default());
    let moody = |omp| {
        let last = [Ensemble::new(40, 64, 10)];
        sweep(omp).method("moody", Moody(ErrorKind::Numerical)).cells_for(&["moody"], last)
    };
    let stored = moody(&omp).checkpoint(file.path());
    assert_refused(stored.run_with(&mut Context::new().threads(1)), "moody: =no");
    let text = fs::read_to_string(&file).unwrap();
    let kept = text.lines().filter(|line| line.split(' ').nth(2).is_some_and(|f| f.len() == 4));
    let (kept, before) = (kept.filter(|line| !line.starts_with("cell")).count(), omp.calls());
    assert!(kept > 0 && text.contains("format 1"), "{text}");

    let resumed = stored.count_errors(true).run().unwrap();
    assert_eq!(omp.calls() - before, ALL - kept);
    assert_eq!(resumed, moody(&omp).count_errors(true).run().unwrap());
    assert!(fs::read_to_string(&file).unwrap().starts_with("lire sweep checkpoint, format 2\n"));
}
