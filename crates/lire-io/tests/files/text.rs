//! Text tables.

use lire_io::{Decimal, Reader, Result, Separator, Table, find_column};

use super::{assert_refused, numbers, parts};

const CLEAN: &str = "age,body mass,y\n1.5,-2000.25,3\n4,0.005,6\n-7,8,9.5\n";
const VALUES: [[f64; 3]; 3] = [[1.5, -2000.25, 3.0], [4.0, 0.005, 6.0], [-7.0, 8.0, 9.5]];

fn read(text: impl AsRef<[u8]>) -> Result<Table> {
    Reader::new().read_bytes(text.as_ref())
}

/// `CLEAN` with each line rewritten, given its number from 0.
fn each_line(rewrite: impl Fn(usize, &str) -> String) -> String {
    CLEAN.lines().enumerate().map(|(number, line)| rewrite(number, line) + "\n").collect()
}

fn labelled(labels: [&str; 4]) -> String {
    each_line(|number, line| format!("{}{line}", labels[number]))
}

/// Checks a twin of `CLEAN`, which has a note with these words or else none.
#[track_caller]
fn assert_twin(text: impl AsRef<[u8]>, note: Option<&str>) {
    let shown = String::from_utf8_lossy(text.as_ref()).into_owned();
    let table = read(text).unwrap_or_else(|error| panic!("{error} in {shown:?}"));
    assert_eq!(table.names().unwrap_or_default(), ["age", "body mass", "y"], "{shown:?}");
    let notes = table.notes().join("\n");
    assert!(note.map_or(notes.is_empty(), |note| notes.contains(note)), "{notes:?} for {shown:?}");
    assert_eq!(numbers(Ok(table)), VALUES, "{shown:?}");
}

#[test]
fn separators_quotes_and_line_ends_change_nothing() {
    let semicolons = CLEAN.replace(',', ";");
    let spaces = CLEAN.replace("body mass", "\"body mass\"").replace(',', "   ");
    for text in [
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "|"),
        CLEAN.replace(',', " , "),
        CLEAN.replace(',', ",\t"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\r\r\n"),
        CLEAN.replace('\n', ",\n"),
        CLEAN.replace('\n', "\n\n  \n"),
        CLEAN.replace("6\n", "6,\n# checked\n"),
        CLEAN.trim_end().to_owned(),
        format!("{CLEAN},,\n,,\n"),
        format!("# it's \"raw\n# data\n{CLEAN}"),
        format!("```csv\n{CLEAN}```\n"),
        format!("sep=;\n{semicolons}"),
        semicolons.replace('.', ","),
        spaces.replace('.', ","),
        spaces.replace('\n', " \n "),
        each_line(|_, line| format!(",{}", line.replacen(',', ",,", 1))),
        each_line(|_, line| format!("\"{}\"", line.replace(',', "\", \""))),
        each_line(|_, line| format!("\"{}\"", line.replace(',', "\",\"").replace('.', ","))),
    ] {
        assert_twin(text, None);
    }
}

#[test]
fn encodings_change_nothing() {
    assert_twin(format!("\u{feff}{CLEAN}"), None);
    for text in [CLEAN.to_owned(), format!("\u{feff}{CLEAN}")] {
        assert_twin(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), None);
        assert_twin(text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>(), None);
    }
    let windows = read(b"gr\xf6\xdfe;\x80\n1\xa0234,5;\x962\n").unwrap();
    assert_eq!(windows.names().unwrap(), ["größe", "€"]);
    assert_eq!(numbers(Ok(windows)), [[1234.5, -2.0]]);
}

#[test]
fn spellings_of_a_number_change_nothing() {
    for spelling in [
        "-2.00025D+3",
        "-2.00025d3",
        "−2000.25",
        "－２０００．２５",
        "(2000.25)",
        "2000.25-",
        "\"-2,000.25\"",
        "-2\u{202f}000.25",
        "-2'000.25",
    ] {
        assert_twin(CLEAN.replace("-2000.25", spelling), None);
    }
    assert_eq!(numbers(read("a;b\n1.234,5;1.000\n")), [[1234.5, 1000.0]]);
    assert_eq!(numbers(read("a,b\nTrue,1\nFALSE,2\n")), [[1.0, 1.0], [0.0, 2.0]]);
    let complex = read("1 (1e-1-2e+0j)\n3+4i 5\n").unwrap().into_array().unwrap();
    assert_eq!(parts(&complex), [[[1.0, 0.1], [3.0, 5.0]], [[0.0, -2.0], [4.0, 0.0]]]);
}

#[test]
fn what_is_set_aside_is_reported() {
    assert_twin(format!("Trial 7, spring\n\n{CLEAN}"), Some("row 1"));
    assert_twin(format!("Trial,,\nRows,3,\nBy,me,\n{CLEAN}"), Some("2 more up to row 3"));
    assert_twin(format!("in,in,out\n{CLEAN}"), Some("row 1"));
    assert_twin(CLEAN.replace("y\n", "y\nyears,kg,mg\n"), Some("years kg mg"));
    assert_twin(CLEAN.replace("y\n", "y\n-,-,-\n"), Some("row 2"));
    assert_twin(format!("# {CLEAN}"), Some("comment"));
    assert_twin(format!("{CLEAN}#1,2,3\n"), Some("row 5"));
    assert_twin(format!("{CLEAN}Total,-1992,18.5\n"), Some("summary"));
    for labels in [
        [",", "0,", "1,", "2,"],
        [",", "17,", "3,", "5,"],
        ["Unnamed: 0,", "0,", "1,", "2,"],
        ["\"\",", "\"1\",", "\"2\",", "\"3\","],
        ["", "\"1\",", "\"2\",", "\"3\","],
        ["", "ann,", "bo,", "cy,"],
        ["ID,", "1,", "2,", "3,"],
        ["sample,", "S 1,", "\"S\n2\",", "S 3,"],
        ["sample,", "#1,", "#2,", "#3,"],
        ["day,", "2024-01-05,", "2024-01-06,", "7.1.2024,"],
        ["probe,", "1367539_at,", "1367566_at,", "1368099_at,"],
        [",,", "a,0,", "a,1,", "b,0,"],
        [",name,", "0,ann,", "1,bo,", "2,cy,"],
    ] {
        assert_twin(labelled(labels), Some("row labels"));
    }
    let totals = read("1,2\n3,1.5\n2,2\n4,1\n1,3\n11,9.5\n").unwrap();
    assert!(totals.notes()[0].contains("row 6 is the sum"));
}

#[test]
fn a_first_column_that_may_be_an_index_is_asked_about() {
    let shuffled = labelled(["", "7,", "2,", "5,"]);
    for text in [shuffled.clone(), shuffled.replace("age,body mass", "900,902")] {
        assert_refused(read(&text), &["row 1", "--row-labels"]);
        assert_eq!(numbers(Reader::new().row_labels(true).read_bytes(text.as_bytes())), VALUES);
    }
    let counted = "0,1.5\n1,0.5\n2,2.5\n3,0.5\n4,1.5\n";
    assert_refused(read(counted), &["--row-labels", "--no-row-labels"]);
    for (labels, cols) in [(true, 1), (false, 2)] {
        assert_eq!(
            Reader::new().row_labels(labels).read_bytes(counted.as_bytes()).unwrap().cols(),
            cols
        );
    }
    assert_eq!(numbers(read(",0,1,2\n0.5,4,5,6\n")), [[4.0, 5.0, 6.0]]);
}

#[test]
fn labels_become_names_when_transposed() {
    let text = labelled(["gene,", "g1,", "g2,", "total,"]);
    let table = Reader::new().transpose(true).read_bytes(text.as_bytes()).unwrap();
    assert_eq!(table.names().unwrap(), ["g1", "g2", "total"]);
    assert!(table.row_labels().unwrap().eq(["age", "body mass", "y"]));
    assert_eq!(numbers(Ok(table))[0], [1.5, 4.0, -7.0]);
}

#[test]
fn a_header_of_numbers_is_never_data_in_silence() {
    let body = "0.1,0.5,0.2,0.4,0.3\n0.3,0.1,0.5,0.2,0.4\n0.2,0.3,0.1,0.6,0.1\n";
    for header in ["900,902,904,906,908", "900,902,904,906,octane", "0,1,2,3,4", "y,71,5,930,12"] {
        let table = read(format!("{header}\n{body}")).unwrap();
        assert_eq!(table.names().unwrap().join(","), header);
        assert_eq!((table.rows(), table.notes().len()), (3, 1));
    }
    for header in ["1,2,3,4,5", "71,5,930,12,8", "0.2,0.4,0.6,0.8,1.0", "0.4,oops,0.1,0.7,0.2"] {
        let text = format!("{header}\n{body}");
        assert_refused(read(&text), &["row 1", "--header", "--no-header"]);
        assert_eq!(Reader::new().header(true).read_bytes(text.as_bytes()).unwrap().rows(), 3);
        assert_eq!(Reader::new().header(false).read_bytes(text.as_bytes()).unwrap().rows(), 4);
    }
    assert_eq!(numbers(read(",0,1\n0,5,6\n1,7,8\n")), [[5.0, 6.0], [7.0, 8.0]]);
    assert_refused(read(format!("900,902,904,906,908\n{body}1,,1,1,1\n")), &["row 5", "\"902\""]);

    let series = b"0\n1.5\n2.5\n";
    assert_eq!(numbers(Reader::new().expect_rows(2).read_bytes(series)), [[1.5], [2.5]]);
    assert_eq!(numbers(Reader::new().expect_rows(3).read_bytes(series)), [[0.0], [1.5], [2.5]]);
}

#[test]
fn plain_matrices_have_no_header() {
    for text in ["1,0,0\n0,1,0\n0,0,1\n", "1 1 1\n1 -1 1\n0.5 2 3\n", "1,2,3\n4,5,6\n7,8,9\n"] {
        let table = read(text).unwrap();
        assert_eq!((table.rows(), table.names(), table.notes()), (3, None, &[][..]));
    }
    assert_eq!(numbers(read("peak height\n1.5\n2\n")), [[1.5], [2.0]]);
    assert_eq!(numbers(read("Trial\n\"\"\nheight\n1.5\n2\n")), [[1.5], [2.0]]);
    assert_eq!(numbers(read("1.5,2,3")), [[1.5, 2.0, 3.0]]);
    assert_eq!(numbers(read("1367539_at,1E_at\n1,2\n")), [[1.0, 2.0]]);
}

#[test]
fn a_comma_that_could_mean_two_things_is_never_guessed_in_silence() {
    assert_eq!(numbers(read("1,25\n-0,5\n3\n")), [[1.25], [-0.5], [3.0]]);
    assert_eq!(numbers(read("y\n1,25\n1,75\n")), [[1.25], [1.75]]);
    assert_eq!(numbers(read("a,b\n1,25\n3,75\n")), [[1.0, 25.0], [3.0, 75.0]]);
    assert!(read("1,2\n3,4\n").unwrap().notes()[0].contains("--decimal"));
    for (text, point, comma) in [
        ("1,25\n3,75\n", vec![1.0, 25.0], vec![1.25]),
        ("a;b\n1,234;5\n", vec![1234.0, 5.0], vec![1.234, 5.0]),
    ] {
        assert_refused(read(text), &["--decimal comma", "--decimal point"]);
        let with = |decimal| numbers(Reader::new().decimal(decimal).read_bytes(text.as_bytes()));
        assert_eq!((&with(Decimal::Point)[0], &with(Decimal::Comma)[0]), (&point, &comma));
    }
    assert_refused(read("a;b\n1.5;2.5\n3,5;4.5\n"), &["row 3", "\"3,5\"", "decimal mark"]);
    assert_refused(read("a,b\n1,5,2,5\n3,5,4,5\n"), &["row 1", "--separator"]);
    let late = format!("a;b\n{}3,5;4\n", "1;2\n".repeat(500));
    assert_eq!(numbers(read(late))[500], [3.5, 4.0]);
}

#[test]
fn a_missing_value_is_named_and_its_row_can_be_dropped() {
    for missing in ["", "NA", "NaN", "#N/A", "n/a", "#DIV/0!", "\"\""] {
        let text = CLEAN.replace("\n4,", &format!("\n\n{missing},"));
        assert_refused(read(&text), &["row 4", "column \"age\"", "--drop-missing"]);
        let (mut array, rows) = read(&text).unwrap().into_array_with_missing().unwrap();
        array.remove(&rows, &[]).unwrap();
        assert_eq!(parts(&array)[0], [VALUES[0], VALUES[2]]);
    }
    assert_refused(read("NA,NA,3\n1,2,3\n4,5,6\n"), &["row 1, column 1"]);
    assert_refused(read("id,a,b\nann,NA,NA\nbo,1,2\ncy,3,4\n"), &["row 2, column \"a\""]);
    assert_refused(read("y\n1\n\"\"\n2\n"), &["row 3"]);
    assert_refused(read(CLEAN.replace("9.5", "1e999")), &["row 4", "infinite"]);
}

#[test]
fn text_among_the_features_is_named_and_can_be_ignored() {
    for column in [["M", "F", "M"], ["$1.5", "$2", "$3"], ["1 kg", "2 kg", "3 kg"], ["5", "x", "6"]]
    {
        let text = format!("kind,y\n{},1\n{},2\n{},4\n", column[0], column[1], column[2]);
        assert_refused(read(&text), &["column \"kind\"", "--ignore"]);
        let mut table = read(&text).unwrap();
        table.ignore(&[0]);
        assert_eq!(numbers(Ok(table))[1], [0.0, 2.0]);
    }
    assert_refused(read(CLEAN.replace("1.5,-2000.25", "about 1,unknown")), &["row 2", "about 1"]);
}

#[test]
fn rows_that_do_not_fit_are_refused_until_dropped() {
    for line in ["1,2", "1,2,3,4", "Source: a survey", "\"open,1,2"] {
        let text = format!("{CLEAN}{line}\n");
        assert_refused(read(&text), &[" 5 "]);
        assert_eq!(numbers(Reader::new().drop_lines(5..=5).read_bytes(text.as_bytes())), VALUES);
    }
    assert_refused(read("2 3\n1 2 3\n4 5 6\n"), &["row 1", "--drop-lines 1"]);
    assert_refused(read("a,b\n1.5,2,3\n4.5,5,6\n"), &["row 1"]);
    assert_refused(
        Reader::new().separator(Separator::Tab).read_bytes(CLEAN.as_bytes()),
        &["no rows"],
    );
    assert_refused(read(""), &["empty"]);
    assert_refused(read("a,b\n"), &["no rows"]);
}

#[test]
fn columns_are_found_by_forgiving_names() {
    let names = ["Age", "body  mass", "age ", "y", "y", "1"].map(String::from);
    let find = |wanted| find_column(Some(&names), 6, wanted).map_err(|error| error.to_string());
    for (wanted, column) in [("Age", 0), (" BODY mass", 1), ("3", 3), ("name:1", 5), ("index:1", 1)]
    {
        assert_eq!(find(wanted), Ok(column));
    }
    for (wanted, words) in [
        ("bdoy mass", "did you mean \"body  mass\""),
        ("y", "index:3"),
        ("1", "name:1"),
        ("6", "no column 6"),
    ] {
        assert!(find(wanted).unwrap_err().contains(words), "{wanted}");
    }
}
