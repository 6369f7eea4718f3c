#![no_main]

use lire_fuzz::{archive, check, reader};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let file = archive(input);
    check(reader().read_bytes(&file));
    check(reader().read_part(&file, "vector"));
});
