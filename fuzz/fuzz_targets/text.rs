#![no_main]

use lire_fuzz::{check_table, reader};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let reader = match input.len() % 12 {
        0 => reader().header(true),
        1 => reader().header(false),
        2 => reader().row_labels(true).transpose(true),
        3 => reader().decimal(lire_io::Decimal::Comma).expect_rows(2),
        4 => reader().separator(lire_io::Separator::Spaces).drop_lines(2..=2),
        _ => reader(),
    };
    check_table(&reader, input);
});
