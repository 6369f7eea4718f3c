//! `lire infer`, and the method `bayes`.

use lire_core::internal::Random;
use serde_json::json;

use super::{Folder, assert_close, flat, hadamard, planted};

/// Holds `g.csv`, in which `twin` is a copy of `dose`, and `y.csv` ≈ 10 + 3 dose − 2 mass.
fn twins() -> Folder {
    let mut random = Random::new(1, 0);
    let (mut design, mut y) = ("age,dose,twin,mass,pulse\n".to_owned(), String::new());
    for _ in 0..40 {
        let [age, dose, mass, pulse, noise] = [0; 5].map(|_| random.normal());
        design += &format!("{age},{dose},{dose},{mass},{pulse}\n");
        y += &format!("{}\n", 10.0 + 3.0 * dose - 2.0 * mass + 0.1 * noise);
    }
    let folder = Folder::new();
    folder.write("g.csv", design);
    folder.write("y.csv", y);
    folder
}

#[test]
fn every_form_tells_the_same() {
    let folder = twins();
    let found = folder.answer("infer g.csv y.csv --intercept -o x.csv --plot p.svg");
    let (chances, mean) = (flat(&found["probabilities"]), flat(&found["mean"]));
    assert_close(&json!(chances[1..4]), &[0.5, 0.5, 1.0]);
    assert!((mean[1] - 1.5).abs() < 0.05 && (mean[3] + 2.0).abs() < 4.0 * flat(&found["std"])[3]);
    assert!((flat(&found["intercept"])[0] - 10.0).abs() < 0.1 && flat(&found["noise"])[0] < 0.15);
    assert_eq!([&found["names"][2], &found["status"]], ["twin", "converged"]);
    assert_eq!(found["selected"], json!([3]));
    let sets = found["credible_sets"].as_array().unwrap();
    assert!(sets.len() == 2 && sets.iter().any(|set| set["features"] == json!([1, 2])));

    let table = folder.read("x.csv");
    assert!(table.starts_with("signal,feature,name,probability,mean,std,set\n0,0,age,"), "{table}");
    assert!(
        table.lines().nth(4).unwrap().starts_with("0,3,mass,1.0,-")
            && table.contains("(intercept)")
    );
    assert!(folder.read("p.svg").contains("dose and 1 more (1.00)"));

    let text = folder.text("infer g.csv y.csv --intercept --fdr 0.4 -o x.npy");
    assert!(text.contains("with probability 1.000: dose, twin"), "{text}");
    assert!(text.contains("rate of 0.4: dose, twin, mass"), "{text}");
    let bytes = std::fs::read(folder.path("x.npy")).unwrap();
    let saved = bytes[bytes.len() - 40..].as_chunks().0.iter().map(|&one| f64::from_le_bytes(one));
    assert_close(&saved.collect(), &mean);

    let named = folder.answer("recover g.csv y.csv --intercept --method bayes");
    assert_eq!(
        [&named["support"], &named["probabilities"]],
        [&json!([1, 3]), &found["probabilities"]]
    );
}

#[test]
fn signals_apart_or_joint() {
    let folder = Folder::hadamard();
    folder.table("two.csv", 16, 2, |row, col| [planted(row), 5.0 * hadamard(row, 3)][col]);
    let apart = folder.answers("infer a.csv two.csv");
    assert_eq!([&apart[0]["selected"], &apart[1]["selected"]], [&json!([0, 21]), &json!([3])]);
    let joint = folder.answer("infer a.csv two.csv --joint");
    assert_eq!(joint["selected"], json!([0, 3, 21]));
    assert_close(&joint["mean"][3], &[0.0, 5.0]);
}

#[test]
fn what_it_cannot_do_is_named() {
    let folder = Folder::hadamard();
    folder.refuses("infer a.csv y.csv --nonnegative", 1, &["infer", "non-negative"]);
    folder.refuses("infer a.csv y.csv --level 95", 2, &["--level", "at most 1"]);
    folder.refuses("infer a.csv y.csv --steps", 2, &["--steps"]);
}

#[test]
fn a_shape_brings_message_passing() {
    let mut random = Random::new(2, 0);
    let x: Vec<f64> = (0..64).map(|at| random.normal() * 0.7_f64.powi(at / 8 + at % 8)).collect();
    let (mut design, mut y) = (String::new(), String::new());
    for _ in 0..48 {
        let row = [0; 64].map(|_| random.normal());
        design += &format!("{}\n", row.map(|value| value.to_string()).join(","));
        y += &format!("{}\n", row.iter().zip(&x).map(|(a, x)| a * x).sum::<f64>());
    }
    let folder = Folder::new();
    folder.write("a.csv", design);
    folder.write("y.csv", y);

    let found = folder.answer("infer a.csv y.csv --shape 8x8 -o x.csv --plot p.svg");
    assert_eq!([&found["engine"], &found["reason"]], ["message-passing", "a shape was given"]);
    assert!(flat(&found["mean"]).iter().zip(&x).all(|(mean, x)| (mean - x).abs() < 0.15));
    assert!(flat(&found["thresholds"]).len() == 64);
    assert_eq!(found["credible_sets"][0]["features"].as_array().unwrap().len(), 1);
    assert!(!folder.read("p.svg").contains("Credible sets"));
    let text = folder.text("infer a.csv y.csv --engine message-passing");
    assert!(text.contains("Engine: message-passing, since it was asked for"), "{text}");
}
