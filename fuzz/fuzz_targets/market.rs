#![no_main]

use lire_fuzz::{check, reader};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    check(reader().transpose(input.len().is_multiple_of(2)).read_bytes(input));
});
