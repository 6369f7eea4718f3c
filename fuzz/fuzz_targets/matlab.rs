#![no_main]

use lire_fuzz::{check, reader};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    check(reader().read_bytes(input));
    for part in ["A", "Zsingle", "SZ", "Problem.A"] {
        check(reader().read_part(input, part));
    }
});
