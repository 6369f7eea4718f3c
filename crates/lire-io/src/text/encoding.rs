//! Turns a text's bytes into UTF-8.

use std::io::Read;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use lire_core::{Result, bail};

/// How many bytes tell UTF-16 and binary files from other text.
const HEAD: usize = 128;
/// Words of other scripts than Latin are runs of at least this many bytes beyond ASCII.
const LEAST_RUN: usize = 3;
/// Otherwise it takes this many different ones to tell the Latin encodings apart.
const LEAST_DISTINCT: usize = 6;

/// The text that begins with the bytes `start`, and a note if its encoding was a guess.
///
/// UTF-8 and Windows-1252 pass as they are and are decoded by field, as files pasted together mix them.
pub(crate) fn decode<R: Read>(
    input: R,
    start: &[u8],
) -> Result<(impl Read + use<R>, Option<String>)> {
    let head = &start[..start.len().min(HEAD)];
    // chardetng does not look for UTF-16, which a table without a byte-order mark shows by its zeros.
    let zeros =
        |first: usize| head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let is_utf16 = |high: usize| zeros(high) * 4 > head.len() && zeros(1 - high) == 0;
    let mut note = None;
    let encoding = match Encoding::for_bom(head) {
        Some(_) => None,
        None if is_utf16(1) => Some(UTF_16LE),
        None if is_utf16(0) => Some(UTF_16BE),
        None if head.iter().filter(|&&byte| byte < 8).count() * 10 > head.len() => bail!(
            Unsupported,
            "it is not text, a workbook, Parquet, Arrow, .npy, .npz or a MATLAB file \
             (save a level 4 one again with -v7)"
        ),
        None => guess(start).inspect(|guessed| {
            let name = guessed.name();
            note =
                Some(format!("read the text as {name} (if it comes out wrong, save it as UTF-8)"));
        }),
    };
    let mut builder = encoding_rs_io::DecodeReaderBytesBuilder::new();
    Ok((builder.encoding(encoding).utf8_passthru(true).strip_bom(true).build(input), note))
}

/// chardetng's guess, if that is not Windows-1252 and rests on more than a `°` and a `µ`.
fn guess(start: &[u8]) -> Option<&'static Encoding> {
    if str::from_utf8(start).is_ok() {
        return None;
    }
    let lines = start.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
    // The last line may be cut inside a character.
    let is_utf8 = |line: &&[u8]| str::from_utf8(line).err().is_none_or(|e| e.error_len().is_none());
    let (utf8, legacy): (Vec<&[u8]>, Vec<&[u8]>) = lines.partition(is_utf8);
    let text = legacy.concat();
    let distinct = (0x80..=u8::MAX).filter(|byte| text.contains(byte)).count();
    let has_run = text.split(u8::is_ascii).any(|run| run.len() >= LEAST_RUN);
    if legacy.len() <= utf8.len() || !has_run && distinct < LEAST_DISTINCT {
        return None;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&text, false);
    Some(detector.guess(None, Utf8Detection::Deny)).filter(|&guessed| guessed != WINDOWS_1252)
}
