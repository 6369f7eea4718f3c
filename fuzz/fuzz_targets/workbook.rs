#![no_main]

use lire_fuzz::{archive, check_table, reader};

libfuzzer_sys::fuzz_target!(|input: &[u8]| check_table(&reader(), &archive(input)));
