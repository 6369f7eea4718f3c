//! Writing: whole or not at all, never over an input, and text stays text.

use std::{fs, io};

use lire_io::{Output, escape};

#[test]
fn a_failed_write_leaves_the_old_file_and_no_draft() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("answer.csv");
    let output = Output::new(&path, &["design.csv"]).unwrap();
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
    output.write(|file| file.write_all(b"old")).unwrap();
    let failure = output.write(|file| {
        file.write_all(&[b'x'; 100_000])?;
        Err(io::ErrorKind::StorageFull.into())
    });
    assert!(failure.unwrap_err().to_string().contains("answer.csv"));
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    assert!(Output::new(folder.path().join("absent/answer.csv"), &["design.csv"]).is_err());
}

#[test]
fn an_input_is_refused_under_any_name() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    fs::write(at("data.npz"), "numbers").unwrap();
    fs::hard_link(at("data.npz"), at("link.npz")).unwrap();
    for name in ["data.npz", "./data.npz", "link.npz"] {
        let error = Output::new(at(name), &[at("data.npz:A")]).unwrap_err();
        assert!(error.to_string().contains("is an input"), "{name}");
    }
}

#[test]
fn hostile_names_stay_text() {
    assert_eq!(escape::csv(" @SUM(1,\"2\")"), "\"' @SUM(1,\"\"2\"\")\"");
    assert_eq!(escape::csv("a;=1\n=2"), "\"a;=1\\n=2\"");
    assert_eq!(escape::csv("größe"), "größe");
    assert_eq!(escape::xml("<script>&\"\0"), "&lt;script&gt;&amp;&quot;\\u{0}");
    assert_eq!(escape::terminal("\x1b]0;x\x07\u{9b}\u{202e}"), "\\u{1b}]0;x\\u{7}\\u{9b}\\u{202e}");
    assert_eq!(escape::json("\"\u{9b}\""), "\"\\u009b\"");
}
