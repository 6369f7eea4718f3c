//! Each subcommand and each option that shapes the answer.

use insta::assert_snapshot;
use serde_json::{Value, json};

use super::{Folder, assert_answer, assert_close, flat, hadamard, planted};

pub const STARTS: [&str; 9] =
    ["omp", "cosamp", "sp", "htp", "bp", "bp-lp", "lasso", "irls", "vamp"];

#[test]
fn the_demo_shows_errors_and_their_repair() {
    let folder = Folder::new();
    assert_snapshot!(folder.text("demo"));
    let [rough, fixed] = folder.answers("demo").try_into().unwrap();
    assert_ne!(rough["wrong"], json!([]));
    assert_eq!([&fixed["wrong"], &fixed["missed"]], [&json!([]); 2]);
}

#[test]
fn recover_prints_a_table() {
    assert_snapshot!(Folder::hadamard().text("recover a.csv y.csv -m 2 --method omp+lire"));
}

#[test]
fn every_method_is_reached_by_its_name() {
    let folder = Folder::hadamard();
    let corrected = STARTS.map(|start| format!("{start}+lire"));
    let others = ["auto", "omp", "bp", "omp+swap", "random+lire", "omp+lire+swap"];
    for method in corrected.iter().map(String::as_str).chain(others) {
        let answer = folder.answer(&format!("recover a.csv y.csv -m 2 --method {method}"));
        assert_answer(&answer, &[0, 21], &[3.0, -2.0]);
        assert_eq!([&answer["method"], &answer["status"]], [method, "converged"]);
        assert!(["names", "intercept", "seconds"].iter().all(|key| answer.get(key).is_none()));
    }
    let default = folder.answer("recover a.csv y.csv --timing");
    assert_answer(&default, &[0, 21], &[3.0, -2.0]);
    assert_eq!((&default["method"], &default["exact"]), (&json!("auto"), &json!(true)));
    assert!(default["seconds"].as_f64().unwrap() > 0.0);
}

#[test]
fn correct_tells_what_it_changed() {
    let folder = Folder::hadamard();
    assert_snapshot!(folder.text("correct a.csv y.csv --support 7,0"));
    for options in [
        "--support 0,7 --passes 1 --list-size 1",
        "--support 7 -m 2",
        "--support [0,7] --method swap",
    ] {
        let answer = folder.answer(&format!("correct a.csv y.csv {options}"));
        assert_answer(&answer, &[0, 21], &[3.0, -2.0]);
        assert_eq!(answer["left"], json!([7]));
    }
    folder.refuses("correct a.csv y.csv --support 0,32", 1, &["32"]);
    folder.refuses("correct a.csv y.csv --support 3,3", 1, &["twice"]);
}

#[test]
fn select_prints_the_path_of_sizes() {
    assert_snapshot!(Folder::trial().text("select t.csv --target Y"));
}

#[test]
fn select_chooses_the_size_by_each_rule() {
    let folder = Folder::trial();
    for rule in [
        "",
        "--cv",
        "--folds 5 --seed 3",
        "--noise 0.12",
        "-m 2",
        "--method omp --residual-bound 1",
    ] {
        let answer = folder.answer(&format!("select t.csv --target y {rule}"));
        assert_eq!(
            (&answer["support"], &answer["names"]),
            (&json!([1, 3]), &json!(["dose", "mass"])),
            "{rule}"
        );
        assert!((flat(&answer["intercept"])[0] - 10.0).abs() < 0.1);
    }
    assert_eq!(folder.answer("select t.csv --target y --noise 100")["support"], json!([]));
}

#[test]
fn units_are_irrelevant_to_select() {
    let folder = Folder::trial();
    folder.rewrite("t.csv", "small.csv", |at, line| match at {
        0 => line.to_owned(),
        _ => line
            .replacen(',', "e9,", 1)
            .replacen(',', ";", 1)
            .replacen(',', "e-6,", 1)
            .replace(';', ","),
    });
    for method in ["lasso --lambda 0.2", "lasso -m 2", "omp -m 2"] {
        let [plain, small] = ["t", "small"]
            .map(|file| folder.answer(&format!("select {file}.csv --target y --method {method}")));
        let coefficients = flat(&plain["coefficients"]);
        assert_answer(&small, &[1, 3], &[coefficients[0] * 1e6, coefficients[1]]);
    }
}

#[test]
fn kept_and_ignored_features_go_by_name_or_index() {
    let folder = Folder::trial();
    // The target comes first here, and indices do not count it.
    folder.rewrite("t.csv", "first.csv", |_, line| {
        line.rsplit_once(',').map(|(x, y)| format!("{y},{x}")).unwrap()
    });
    for options in ["--keep Age,pulse --ignore dose", "--keep 0 --keep 4 --ignore 1"] {
        let answer = folder.answer(&format!("select first.csv --target y -m 3 {options}"));
        assert_eq!(
            (&answer["support"], &answer["names"]),
            (&json!([0, 3, 4]), &json!(["age", "mass", "pulse"]))
        );
    }
    folder.refuses("select t.csv --target y --keep dsoe", 1, &["--keep", "did you mean \"dose\""]);
    folder.refuses("select t.csv --target y --keep age --ignore age", 1, &["kept", "ignored"]);
}

#[test]
fn whole_weights_act_as_repeated_rows() {
    let folder = Folder::trial();
    folder.rewrite("t.csv", "repeated.csv", |at, line| {
        vec![line; if at == 0 { 1 } else { at % 3 }].join("\n")
    });
    folder.rewrite("t.csv", "weighted.csv", |at, line| {
        if at == 0 { format!("w,{line}") } else { format!("{},{line}", at % 3) }
    });
    folder.table("w.csv", 1, 40, |_, col| (col + 1) % 3);
    let repeated = folder.answer("select repeated.csv --target y -m 2");
    for source in ["weighted.csv --weights w", "t.csv --weights w.csv"] {
        let weighted = folder.answer(&format!("select {source} --target y -m 2"));
        assert_answer(&weighted, &[1, 3], &flat(&repeated["coefficients"]));
        assert_close(&weighted["rss"], &flat(&repeated["rss"]));
    }
}

#[test]
fn nonnegative_gives_no_negative_coefficient() {
    let answer = Folder::trial().answer("select t.csv --target y -m 2 --nonnegative");
    assert!(
        flat(&answer["support"]).contains(&1.0)
            && flat(&answer["coefficients"]).iter().all(|&x| x > 0.0)
    );
}

#[test]
fn a_separation_and_a_total_are_kept_or_refused() {
    let folder = Folder::trial();
    let answer = folder.answer("select t.csv --target y -m 2 --separation 3 --total -2");
    let (support, sum) =
        (flat(&answer["support"]), flat(&answer["coefficients"]).iter().sum::<f64>());
    assert!(support[1] - support[0] >= 3.0 && (sum + 2.0).abs() < 1e-12, "{answer}");
    folder.refuses("select t.csv --target y --method lasso --total 1", 1, &["lasso", "total"]);
}

#[test]
fn real_coefficients_are_written_as_real_beside_a_complex_intercept() {
    let folder = Folder::new();
    let pair = |re: f64, im: f64| [re.to_le_bytes(), im.to_le_bytes()].concat();
    folder.npy("a.npy", "<c16", 16, 32, |row, col| pair(0.0, hadamard(row, col)));
    folder.npy("y.npy", "<c16", 16, 1, |row, _| pair(4.0, planted(row) + 1.0));
    let answer = folder.answer("recover a.npy y.npy --real --intercept");
    assert_answer(&answer, &[0, 21], &[3.0, -2.0]);
    assert_close(&answer["intercept"], &[4.0, 1.0]);
}

#[test]
fn joint_signals_share_one_answer() {
    let folder = Folder::hadamard();
    folder.table("two.csv", 16, 2, |row, col| [planted(row), 5.0 * hadamard(row, 21)][col]);
    for command in ["recover a.csv two.csv -m 2", "correct a.csv two.csv --support 0,9"] {
        let answer = folder.answer(&format!("{command} --joint"));
        assert_answer(&answer, &[0, 21], &[3.0, 0.0, -2.0, 5.0]);
        assert_close(&answer["coefficients"][1], &[-2.0, 5.0]);
    }
    assert_close(
        &folder.answer("recover a.csv y.csv --joint")["coefficients"][0].as_array().unwrap()[0],
        &[3.0],
    );
}

#[test]
fn threads_change_nothing() {
    let folder = Folder::trial();
    let [one, many] = [1, 8].map(|threads| {
        folder.text(&format!("select t.csv --target y,age --cv --json --threads {threads}"))
    });
    assert_eq!((one.lines().count(), &one), (2, &many));
}

#[test]
fn a_time_limit_gives_a_marked_answer() {
    let run = Folder::trial().run("select t.csv --target y -m 3 --time-limit 0 --json");
    assert_eq!(serde_json::from_str::<Value>(&run.out).unwrap()["status"], "time_limit");
    assert!(run.status == Some(0) && run.err.contains("time limit"), "{run:?}");
}

#[test]
fn bad_usage_has_status_2() {
    let folder = Folder::hadamard();
    for (options, word) in [
        ("--method opm", "omp"),
        ("--method omp --lambda 1", "lambda"),
        ("-m many", "many"),
        ("--output x.txt", ".csv"),
        ("--plot x.png", ".svg"),
        ("--memory lots", "4GB"),
        ("--cv --noise 1", "--noise"),
    ] {
        folder.refuses(&format!("recover a.csv y.csv {options}"), 2, &[word]);
    }
    folder.refuses("select a.csv", 2, &["--target"]);
}

#[test]
fn every_example_in_the_help_is_good_usage() {
    let folder = Folder::new();
    for subcommand in ["", "demo", "recover", "correct", "select", "rip", "guarantee", "devices"] {
        let help = folder.text(&format!("{subcommand} --help"));
        let (_, examples) = help.split_once("Examples:").unwrap();
        for example in examples.lines().filter_map(|line| line.strip_prefix("  lire ")) {
            let run = folder.run(example);
            assert!(run.status == Some(0) || run.err.contains("cannot open"), "{example}: {run:?}");
        }
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(folder.text(&format!("completions {shell}")).contains("list-size"));
    }
}

#[test]
#[ignore = "needs LIRE_SHARED"]
fn real_tables_and_recorded_cases_give_their_known_answers() {
    let Ok(shared) = std::env::var("LIRE_SHARED") else { return };
    let folder = Folder::new();
    let copy =
        |from: &str, to: &str| std::fs::copy(format!("{shared}/{from}"), folder.path(to)).map(drop);
    for (table, target, rss) in [
        ("diabetes64", "y", 1416694.1),
        ("gasoline", "octane", 2.547247),
        ("riboflavin", "y", 21.95518),
    ] {
        copy(&format!("data/{table}.csv"), table).unwrap();
        let answer = folder.answer(&format!("select {table} --target {target} -m 2"));
        assert_close(&answer["rss"], &[rss]);
        assert!(table != "diabetes64" || answer["names"] == json!(["bmi", "ltg"]));
    }
    for line in
        std::fs::read_to_string(format!("{shared}/cases/lire/expected.jsonl")).unwrap().lines()
    {
        let case: Value = serde_json::from_str(line).unwrap();
        let name = case["name"].as_str().unwrap();
        for part in ["design", "measurements"] {
            copy(&format!("cases/lire/{name}.{part}.csv"), &format!("{name}.{part}")).unwrap();
        }
        let settings = format!(
            "--support {} --passes {} --list-size {}",
            case["start"], case["passes"], case["list_size"]
        );
        let answer =
            folder.answer(&format!("correct {name}.design {name}.measurements {settings}"));
        assert_eq!(answer["support"], case["support"], "{name}");
    }
}

#[test]
fn an_answers_file_is_a_warm_start() {
    let folder = Folder::hadamard();
    let command = "recover a.csv y.csv --method lasso --lambda 0.01";
    folder.text(&format!("{command} -o x.npy"));
    // One sweep is too few from zero.
    let warm = folder.answer(&format!("{command} --warm-start x.npy --max-iterations 1"));
    assert_eq!(warm["status"], "converged");
    assert_answer(&warm, &[0, 21], &[2.786667, -1.786667]);
    let exact =
        folder.answer("recover a.csv y.csv --method bp --tolerance 0.01 --warm-start x.npy");
    assert_answer(&exact, &[0, 21], &[3.0, -2.0]);
    folder.refuses(
        &format!("{command} --warm-start y.csv"),
        1,
        &["--warm-start", "16 × 1", "32 × 1"],
    );
    folder.refuses("recover a.csv y.csv --warm-start x.npy", 2, &["warm start", "bp", "lasso"]);
    folder.refuses("recover a.csv y.csv --method omp --tolerance 0.1", 2, &["tolerance"]);
}
