//! `fit` and `predict`.

use lire::Model;
use lire_core::internal::Random;
use serde_json::{Value, json};

use super::{Folder, assert_close, flat};

const SOILS: [&str; 3] = ["clay", "löss", "sand"];

/// Holds `t.csv`, where y ≈ 1 + 2 rain + 0, 3 or 6 by soil, and `new.csv`.
fn plots() -> Folder {
    let mut random = Random::new(2, 0);
    let mut text = "id,soil,rain,wind,farm,y,grade,pests\n".to_owned();
    for row in 0..120 {
        let (rain, wind) = (random.normal(), random.normal());
        let y = 1.0 + 2.0 * rain + 3.0 * (row % 3) as f64 + 0.1 * random.normal();
        let grade = if rain + 0.5 * random.normal() > 0.0 { "good" } else { "poor" };
        let pests = (1.0 + 0.5 * wind + 0.2 * random.normal()).exp().round();
        let (soil, farm) = (SOILS[row % 3], row / 30);
        text += &format!("P{row},{soil},{rain:.4},{wind:.4},F{farm},{y:.4},{grade},{pests}\n");
    }
    let folder = Folder::new();
    folder.write("t.csv", text);
    folder.write("new.csv", "RAIN,remark,Soil\n1,dry,clay\n-1,,sand\n");
    folder
}

fn predictions(folder: &Folder, arguments: &str) -> Vec<f64> {
    folder.answers(arguments).iter().flat_map(|row| flat(&row["prediction"])).collect()
}

#[test]
fn a_sparse_model_needs_only_its_own_columns() {
    let folder = plots();
    for method in ["auto", "omp+lire+swap -m 2", "lasso --lambda 0.02"] {
        let run = folder.run(&format!("fit t.csv --target y --method {method} -o m.json"));
        assert!(run.err.contains("set aside column \"id\""), "{run:?}");
        let rows = folder.answers("predict m.json new.csv --interval 0.99");
        for (row, truth) in rows.iter().zip([3.0, 5.0]) {
            let [lower, found, upper] = ["lower", "prediction", "upper"].map(|k| flat(&row[k])[0]);
            assert!((found - truth).abs() < 0.1 && lower < truth && truth < upper, "{row}");
            assert!((0.4..0.8).contains(&(upper - lower)), "{method}: {row}");
        }
    }
    folder.write("short.csv", "rain\n1\n");
    folder.refuses("predict m.json short.csv", 1, &["no column is called \"soil\""]);
}

#[test]
fn an_unseen_level_gets_the_average_effect() {
    let folder = plots();
    folder.text("fit t.csv --target y --method auto -o m.json");
    folder.write("new.csv", "soil,rain\nclay,0\nlöss,0\nsand,0\npeat,0\nsilt,0\n");
    let found = predictions(&folder, "predict m.json new.csv");
    assert_close(&json!(found[3..]), &[found[..3].iter().sum::<f64>() / 3.0; 2]);
    assert!(folder.run("predict m.json new.csv").err.contains("2 rows whose level of \"soil\""));
}

#[test]
fn a_table_saved_in_another_way_fits_and_predicts_the_same() {
    let folder = plots();
    let text = folder.read("t.csv");
    let (header, body) = text.split_once('\n').unwrap();
    let utf16 = "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes);
    let forms: [Vec<u8>; 4] = [
        text.replace(',', ";").replace('.', ",").replace('\n', "\r\n").into(),
        format!("{}\n{body}", header.to_uppercase()).replace(',', "\t").into(),
        text.chars().map(|letter| letter as u8).collect(),
        utf16.collect(),
    ];
    folder.text("fit t.csv --target y --effort 0 -o m.json");
    let expected = predictions(&folder, "predict m.json t.csv");
    for form in forms {
        folder.write("other.csv", form);
        folder.text("fit other.csv --target y --effort 0 -o other.json");
        assert_eq!(predictions(&folder, "predict other.json t.csv"), expected);
        assert_eq!(predictions(&folder, "predict m.json other.csv"), expected);
    }
}

#[test]
fn levels_that_look_alike_are_one_or_get_a_note() {
    let folder = plots();
    let respelt = |level: &str| {
        folder.write("other.csv", folder.read("t.csv").replacen("löss", level, 5));
        folder.run("fit other.csv --target y --method auto")
    };
    assert_eq!(respelt("lo\u{308}ss").out, respelt("löss").out);
    for level in ["Löss", "löss."] {
        assert!(respelt(level).err.contains(&format!("both \"{level}\" and \"löss\"")));
    }
}

#[test]
fn classes_and_counts() {
    let folder = plots();
    folder.text("fit t.csv --target grade --ignore y --effort 0 -o m.json");
    folder.write("new.csv", "soil,rain,wind,farm,pests\nclay,2,0,F1,3\nclay,-2,0,F1,3\n");
    let rows = folder.answers("predict m.json new.csv");
    assert_eq!([&rows[0]["prediction"], &rows[1]["prediction"]], ["good", "poor"]);
    assert!(flat(&rows[0]["probabilities"])[0] > 0.95, "{}", rows[0]);

    let soil = folder.answer("fit t.csv --target soil --method lasso --lambda 0.01");
    assert_eq!((&soil["family"], &soil["classes"]), (&json!("multinomial"), &json!(SOILS)));

    folder.text(
        "fit t.csv --target pests --family poisson --offset wind --method omp -m 0 -o m.json",
    );
    folder.write("new.csv", "wind\n0\n1\n");
    let found = predictions(&folder, "predict m.json new.csv");
    assert_close(&json!(found[1] / found[0]), &[1_f64.exp()]);
}

#[test]
fn the_held_out_error_is_that_of_fits_to_the_other_folds() {
    let folder = plots();
    let options = "--target y --method omp -m 1";
    let held_out = &folder.answer(&format!("fit t.csv {options} --fold-column farm"))["held_out"];
    let (text, mut squares) = (folder.read("t.csv"), 0.0);
    for farm in [",F0,", ",F1,", ",F2,", ",F3,"] {
        let (new, old): (Vec<_>, Vec<_>) = text.lines().partition(|line| line.contains(farm));
        folder.write("old.csv", old.join("\n"));
        folder.write("new.csv", [&old[..1], &new].concat().join("\n"));
        folder.text(&format!("fit old.csv {options} --ignore farm -o m.json"));
        for (found, line) in predictions(&folder, "predict m.json new.csv").iter().zip(new) {
            squares += (found - line.split(',').nth(5).unwrap().parse::<f64>().unwrap()).powi(2);
        }
    }
    assert_close(&held_out["error"], &[squares / 120.0]);
    assert!(flat(&held_out["baseline"])[0] > squares / 120.0, "{held_out}");
}

#[test]
fn stray_text_is_an_error_and_missing_values_are_a_choice() {
    let folder = plots();
    let spoil = |with: &str| {
        folder.rewrite("t.csv", "bad.csv", |at, line| {
            let mut fields = Vec::from_iter(line.split(','));
            fields[2] = if at == 7 { with } else { fields[2] };
            fields.join(",")
        });
    };
    spoil("wet");
    folder.refuses("fit bad.csv --target y --missing impute", 1, &["row 8", "\"rain\"", "\"wet\""]);
    spoil("NA");
    folder.refuses("fit bad.csv --target y", 1, &["row 8", "\"rain\"", "missing"]);
    for (rule, rows, has_gap) in [("drop", 119, true), ("impute", 120, false)] {
        let fit = format!("fit bad.csv --target y --method auto --missing {rule} -o m.json");
        assert_eq!(folder.answer(&fit)["rows"], rows);
        let found = folder.answers("predict m.json bad.csv");
        assert_eq!((found.len(), found[6]["prediction"].is_null()), (120, has_gap));
    }
    folder.refuses("select t.csv --target y", 1, &["\"soil\""]);
}

#[test]
fn a_long_file_is_streamed() {
    let folder = plots();
    folder.text("fit t.csv --target y --method auto -o m.json");
    folder.write("long.csv", format!("soil,rain\n{}", "sand,0.5\n".repeat(1_000_000)));
    folder.text("predict m.json long.csv --memory 8MB -o out.csv");
    assert_eq!(folder.read("out.csv").lines().count(), 1_000_001);
}

#[test]
#[cfg(unix)]
fn a_model_without_an_end_is_refused_at_the_memory_limit() {
    let output = plots().command("predict /dev/zero t.csv --memory 8MB").output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && message.contains("memory limit"), "{message}");
}

const STORED: [&str; 2] = [
    include_str!("../fixtures/models/numbers-1.json"),
    include_str!("../fixtures/models/classes-1.json"),
];

#[test]
fn models_of_format_1_predict_as_their_fields_say() {
    let (folder, [numbers, classes]) = (plots(), STORED);
    let linear = |stored: &str, signal: usize| {
        let stored: Value = serde_json::from_str(stored).unwrap();
        let terms = stored["terms"].as_array().unwrap().iter();
        let used = terms.filter(|term| term["name"] == "rain" || term["name"] == "soil=clay");
        let sum: f64 = used.map(|term| flat(&term["values"])[signal]).sum();
        sum + flat(&stored["intercepts"])[signal]
    };
    folder.write("new.csv", "soil,rain,y\nclay,1,0\n");
    folder.write("m.json", numbers);
    assert_close(&folder.answer("predict m.json new.csv")["prediction"], &[linear(numbers, 0)]);
    folder.write("m.json", classes);
    let odds = [0, 1, 2].map(|class| linear(classes, class).exp());
    let chances = odds.map(|one| one / odds.iter().sum::<f64>());
    assert_close(&folder.answer("predict m.json new.csv")["probabilities"], &chances);
}

#[test]
fn a_cut_off_or_inconsistent_model_is_refused() {
    let (folder, [stored, _]) = (plots(), STORED);
    for end in 1..stored.trim_end().len() {
        let error = Model::from_json(&stored.as_bytes()[..end]).unwrap_err().to_string();
        assert!(error.contains("cut off"), "at {end}: {error}");
    }
    let active =
        Model::from_json(stored.replace("gaussian", "gauss\u{7f}")).unwrap_err().to_string();
    assert!(active.contains("gauss\\u{7f}"), "{active:?}");
    let edits = [
        ("/format_version", json!(2), "use a newer one"),
        ("/format", json!("other"), "not a saved model"),
        ("/intercepts", json!([1, 2]), "2 intercepts"),
        ("/terms/0/name", json!("peat"), "\"peat\""),
        ("/terms/0/values", json!([]), "0 values"),
        ("/columns/0/shares", json!([1, 1, 1]), "shares"),
        ("/columns/0/levels/1", json!("clay"), "a level twice"),
        ("/classes", json!(["a", "b"]), "classes"),
        ("/covariance_factor/1", json!([]), "covariance"),
        ("/response/family", json!("gamma"), "damaged"),
    ];
    for (place, value, words) in edits {
        let mut model: Value = serde_json::from_str(stored).unwrap();
        *model.pointer_mut(place).unwrap() = value;
        folder.write("m.json", model.to_string());
        folder.refuses("predict m.json new.csv", 1, &["m.json", words]);
    }
}
