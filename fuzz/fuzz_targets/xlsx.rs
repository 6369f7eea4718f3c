#![no_main]

use lire_fuzz::{archive, check, reader};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    check(reader().read_bytes(&archive(input)));
});
