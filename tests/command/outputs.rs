//! What the command writes, and how it ends when it cannot.

use insta::assert_snapshot;
use lire_io::Reader;

use super::{Folder, Run, hadamard, planted};

fn two_signals() -> Folder {
    let folder = Folder::hadamard();
    folder.table("two.csv", 16, 2, |row, col| [planted(row), 5.0 * hadamard(row, 3)][col]);
    folder
}

#[test]
fn each_output_format_holds_the_answer() {
    let folder = two_signals();
    let printed = folder.text("recover a.csv two.csv --json --output x.json");
    assert_eq!(folder.read("x.json"), printed);

    assert_snapshot!(folder.text("recover a.csv two.csv --output x.npy"), @"2 signals by auto: 2 exact fits");
    let x = Reader::new().read(folder.path("x.npy")).unwrap().into_array().unwrap();
    let used = x
        .values()
        .iter()
        .enumerate()
        .filter(|(_, z)| z.re != 0.0)
        .map(|(at, z)| (at, z.re.round()));
    assert_eq!(
        (x.rows(), x.cols(), used.collect()),
        (32, 2, vec![(0, 3.0), (21, -2.0), (35, 5.0)])
    );

    folder.text("recover a.csv two.csv --output x.csv");
    let table = folder.read("x.csv");
    let rows = table.lines().map(|line| line.rsplit_once(',').unwrap());
    let rows = rows.map(|(start, value)| {
        format!(
            "{start},{}",
            value.parse().map_or(value.to_owned(), |x: f64| x.round().to_string())
        )
    });
    assert_eq!(
        rows.collect::<Vec<_>>(),
        ["signal,feature,name,coefficient", "0,0,,3", "0,21,,-2", "1,3,,5"]
    );
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = Folder::hadamard();
    folder.table("w.csv", 16, 1, |_, _| 1);
    for name in ["a.csv", "./y.csv", "w.csv"] {
        let before = folder.read(name);
        folder.refuses(
            &format!("recover a.csv y.csv --weights w.csv --output {name}"),
            1,
            &["is an input"],
        );
        assert_eq!(folder.read(name), before);
    }
    folder.refuses("recover a.csv y.csv -m 33 --output x.csv", 1, &["33"]);
    assert_eq!(std::fs::read_dir(&folder.0).unwrap().count(), 3);
}

#[test]
fn hostile_names_stay_text_everywhere() {
    let folder = Folder::trial();
    let names = "age,=1+1,height,<script>\x1b[2J\u{9b},pulse,score,y";
    folder.rewrite("t.csv", "names.csv", |at, line| if at == 0 { names } else { line }.to_owned());
    let command = "select names.csv --target y --output x.csv --plot x.svg";
    let (table, lines) = (folder.text(command), folder.text(&format!("{command} --json")));
    let error = folder.run("select names.csv --target absent").err;
    let (csv, svg) = (folder.read("x.csv"), folder.read("x.svg"));
    for text in [&table, &lines, &error, &csv, &svg] {
        assert!(text.contains("script") && !text.contains(['\x1b', '\u{9b}']), "{text}");
    }
    assert!(csv.contains(",'=1+1,") && !svg.contains("<script") && svg.contains("2 chosen"));
    assert_eq!(folder.answer(command)["names"][1], "<script>\x1b[2J\u{9b}");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = two_signals();
    for arguments in ["recover a.csv two.csv", "recover a.csv two.csv --json", "completions bash"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = Run::from(folder.command(arguments).stdout(writer).output().unwrap());
        assert_eq!((run.status, run.err.as_str()), (Some(0), ""), "{arguments}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_that_loses_nothing_else() {
    let folder = Folder::hadamard();
    let full = std::fs::File::create("/dev/full").unwrap();
    let run = Run::from(
        folder.command("recover a.csv y.csv --output x.csv").stdout(full).output().unwrap(),
    );
    assert!(run.status == Some(1) && run.err.contains("No space left"), "{run:?}");
    assert_eq!(folder.read("x.csv").lines().count(), 3);
}
