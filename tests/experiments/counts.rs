//! Counts, and their file.

use lire::Omp;
use lire_experiments::{Counts, Ensemble, Sweep};

use super::{assert_refused, counts_of, read_counts};

/// The first three are the worked examples of Newcombe (1998).
#[test]
fn intervals_are_wilsons() {
    let lines =
        ["9,1,2,a,263,81,run", "9,1,3,a,20,0,run", "9,1,4,a,29,1,run", "9,1,5,a,0,0,not run"];
    let intervals: Vec<_> =
        counts_of(&lines).unwrap().iter().map(|count| count.interval()).collect();
    assert_eq!(
        format!("{intervals:.4?}"),
        "[Some((0.2553, 0.3662)), Some((0.0000, 0.1611)), Some((0.0061, 0.1718)), None]"
    );
}

#[test]
fn the_rows_needed_are_interpolated_and_never_guessed() {
    let counts = counts_of(&[
        "99,5,40,a,10,9,run",
        "99,5,10,a,10,1,run",
        "99,5,30,a,0,0,not run",
        "99,5,20,a,10,3,run",
        "99,5,20,b,10,0,run",
        "99,6,30,b,10,10,run",
    ])
    .unwrap();
    let needed =
        [0.1, 0.2, 0.6, 0.9, 1.0].map(|rate| counts.rows_needed("a", rate).map(f64::round));
    assert_eq!(needed, [None, Some(15.0), Some(30.0), Some(40.0), None]);
    assert_eq!(counts.rows_needed("b", 0.5), None);
}

#[test]
fn names_stay_text_and_come_back_unchanged() {
    let names = ["=1+1", "'=1+1", "'", " -x", "a,\"b\";", "é ∘ <b>"];
    let sweep = names.iter().fold(Sweep::new(), |sweep, name| sweep.method(name, Omp::new()));
    let counts =
        sweep.trials(1).cells([Ensemble::new(5, 9, 1).noise(0.1f64.sqrt())]).run().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("counts.csv");
    counts.write(&path).unwrap();
    assert_eq!(Counts::read(&path).unwrap(), counts);
    let text = std::fs::read_to_string(&path).unwrap();
    assert!(!text.contains(",="));
    assert_eq!(read_counts(&format!("\u{feff}{}", text.replace('\n', "\r\n"))).unwrap(), counts);
    assert_refused(read_counts(&text.replace("\n1,", "\n2,")), "line 2: the format is 2");
}

#[test]
fn impossible_lines_are_refused_by_number() {
    for (line, cause) in [
        ("9,1,3,a,5,6,run", "line 3: there are 6 successes in 5 trials"),
        ("9,1,3,a,5,x,run", "line 3: successes cannot be \"x\""),
        ("9,1,3,a,5,1,not run", "line 3: the status"),
        ("0,1,3,a,5,1,run", "line 3: a planted design cannot"),
        ("9,1,3,,5,1,run", "line 3: method"),
        ("9,1,2,a,5,1,run", "line 3 repeats \"a\""),
        ("9,1,3,a,5", "line: 3"),
    ] {
        assert_refused(counts_of(&["9,1,2,a,5,1,run", line]), cause);
    }
    assert_refused(read_counts(""), "0 columns named format");
}

#[test]
fn impossible_lines_of_format_2_are_refused_by_number() {
    let text = include_str!("../fixtures/sweep/format-2.csv");
    for (from, to, cause) in [
        ("\n2,7,bernoulli", "\n3,7,bernoulli", "line 4: the format is 3"),
        (",,40,2,20,OMP", ",0,40,2,20,OMP", "line 2: just one of noise and snr_db"),
        ("2,run,-2.5", "2,run,NaN", "line 2: the SNR cannot be NaN"),
        ("near,2,", "near,3,", "line 3: there are 3 errors and 1 successes"),
        ("near,2,", "near,0,", "line 3: there are 0 errors, but the first"),
        (",2.0,0.0", ",NaN,0.0", "line 4: the mean or standard error of \"missed\""),
        (",2.0,0.0", ",2.0,-1", "line 4: the mean or standard error"),
        (",2.0,0.0", ",two,0.0", "line 4: mean:missed cannot be \"two\""),
        ("se:missed", "mean:missed", "2 columns named mean:missed"),
        ("mean:missed", "missed", "0 columns named mean:missed"),
    ] {
        assert_refused(read_counts(&text.replace(from, to)), cause);
    }
}

#[test]
fn counts_print_as_a_table() {
    let counts = read_counts(include_str!("../fixtures/sweep/format-2.csv")).unwrap();
    let lines = Vec::from_iter(counts.iter().map(ToString::to_string));
    insta::assert_snapshot!(format!("{counts}\n\n{}", lines.join("\n")));
}

#[test]
fn rounding_errors_do_not_show_in_print() {
    let printed = |dust: f64| {
        let sweep = Sweep::new().trials(3).method("a", Omp::new());
        let sweep =
            sweep.metric("dust", move |_, _| dust).metric("third", move |_, _| dust + 1.0 / 3.0);
        sweep
            .cells([Ensemble::new(9, 12, 1).noise(0.1f64.sqrt() + dust)])
            .run()
            .unwrap()
            .to_string()
    };
    assert_eq!(printed(3e-16), printed(-2e-13));
    assert_ne!(printed(3e-16), printed(1e-3));
}

#[test]
fn counts_of_several_sweeps_can_be_joined_unless_they_repeat() {
    let lines = ["9,1,2,a,5,1,run", "9,1,3,a,5,4,run"];
    let [first, second] = lines.map(|line| counts_of(&[line]).unwrap());
    let join =
        |a: &Counts, b: &Counts| Counts::try_from(Vec::from_iter(a.iter().chain(b).cloned()));
    assert_eq!(join(&first, &second).unwrap(), counts_of(&lines).unwrap());
    assert_refused(join(&first, &first), "count 1 repeats \"a\"");
}
