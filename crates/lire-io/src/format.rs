//! Tells a file's format from its content, and hands it to that format's reader.

use std::io::Read;

use lire_core::{Result, bail};

use crate::array::Array;
use crate::budget::{damaged, unreadable};
#[cfg(feature = "columnar")]
use crate::columnar;
use crate::escape::quoted;
use crate::grid::Rows;
use crate::input::{Gunzip, Input, Stored};
use crate::memory::Bytes;
use crate::options::{Options, Purpose};
use crate::{market, matlab, npy, npz, text, workbook};

/// What a file holds.
pub(crate) enum Content<'a> {
    Array(Array),
    Rows(&'a mut dyn Rows),
}

/// What takes a file's content. Rows borrow from their reader, so they cannot be returned.
pub(crate) type Consumer<'a, T> = &'a mut dyn FnMut(Content<'_>) -> Result<T>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Gzip,
    Zip,
    Xls,
    Npy,
    Matlab5 { big_endian: bool },
    Matlab73,
    Parquet,
    ArrowFile,
    ArrowStream,
    Text,
}

/// How files that cannot be read start, and what to do about each.
const REFUSED: [(&[u8], &str); 6] = [
    (b"MATLAB 5.0", "the header of this MATLAB file is cut short or damaged"),
    (b"# Created by Octave", "this is Octave's own format: save it again with save -v7"),
    (b"\x89HDF", "this is HDF5 but no MATLAB file: save the array as .npy"),
    (b"FEA1", "this is Feather 1: save it again as Feather 2 or Parquet"),
    (b"\x80\x04\x95", "this is a Python pickle, which is never loaded: save it with numpy.save"),
    (b"\xff\xfe\0\0", "this is UTF-32 text: save it as UTF-8"),
];

impl Format {
    fn of(head: &[u8]) -> Self {
        match head {
            [0x1f, 0x8b, ..] => Self::Gzip,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            [0xd0, 0xcf, 0x11, 0xe0, ..] => Self::Xls,
            [0xff, 0xff, 0xff, 0xff, ..] => Self::ArrowStream,
            // A table may begin with a column called PAR1, but not with a control character after it.
            [b'P', b'A', b'R', b'1', ..] if head.iter().any(|&byte| byte < b'\t') => Self::Parquet,
            _ if head.starts_with(b"ARROW1\0\0") => Self::ArrowFile,
            _ if head.starts_with(npy::MAGIC) => Self::Npy,
            _ => match matlab::byte_order(head) {
                Some(big_endian) => Self::Matlab5 { big_endian },
                None if head.starts_with(b"MATLAB 7.") => Self::Matlab73,
                None => Self::Text,
            },
        }
    }
}

/// Gives `take` the content of a file, or of the variable, array or sheet called `part`.
pub(crate) fn open<T>(
    input: Input<'_>,
    part: Option<&str>,
    options: &Options,
    take: Consumer<'_, T>,
) -> Result<T> {
    let (mut head, mut input) = input.peek(matlab::HEADER)?;
    if Format::of(&head) == Format::Gzip {
        (head, input) = gunzip(input, options)?.peek(matlab::HEADER)?;
    }
    let (format, budget) = (Format::of(&head), options.budget);
    if let Some(part) = part
        && !matches!(format, Format::Zip | Format::Xls | Format::Matlab5 { .. } | Format::Matlab73)
    {
        refuse_unknown(&head)?;
        bail!(InvalidArgument, "it holds one table, so {} names nothing in it", quoted(part));
    }
    let sheet = part.or(options.sheet.as_deref());
    let array = match format {
        Format::Gzip => bail!(Unsupported, "it is compressed twice: unpack it"),
        Format::Text => return open_text(input, &head, options, take),
        Format::Npy => {
            let (mut file, length) = stored(input, options)?;
            npy::Header::read(&mut file, length)?.array(&mut file, budget)?
        }
        Format::Matlab5 { big_endian } => {
            let (file, length) = stored(input, options)?;
            matlab::read_level5(file, length, big_endian, part, budget)?
        }
        #[cfg(feature = "hdf5")]
        Format::Matlab73 => matlab::read_hdf5(stored(input, options)?.0, part, budget)?,
        #[cfg(not(feature = "hdf5"))]
        Format::Matlab73 => bail!(Unsupported, "MATLAB 7.3 files need lire-io's feature hdf5"),
        Format::Xls => {
            let book = workbook::Workbook::xls(stored(input, options)?.0, budget)?;
            return book.read(sheet, budget, &mut |rows| take(Content::Rows(rows)));
        }
        Format::Zip => {
            let (file, length) = stored(input, options)?;
            let archive = zip::ZipArchive::new(file).map_err(damaged)?;
            if workbook::is_workbook(&archive) {
                let book = workbook::Workbook::zipped(archive, length, budget)?;
                return book.read(sheet, budget, &mut |rows| take(Content::Rows(rows)));
            }
            npz::read(archive, length, part, budget)?
        }
        #[cfg(feature = "columnar")]
        Format::Parquet => {
            return take(Content::Rows(&mut columnar::parquet(stored(input, options)?.0, budget)?));
        }
        #[cfg(feature = "columnar")]
        Format::ArrowFile => {
            let file = stored(input, options)?.0;
            return take(Content::Rows(&mut columnar::arrow_file(file, budget)?));
        }
        #[cfg(feature = "columnar")]
        Format::ArrowStream => {
            return take(Content::Rows(&mut columnar::arrow_stream(input, budget)?));
        }
        #[cfg(not(feature = "columnar"))]
        Format::Parquet | Format::ArrowFile | Format::ArrowStream => {
            bail!(Unsupported, "Parquet and Arrow files need lire-io's feature columnar")
        }
    };
    take(Content::Array(array))
}

/// The input in a form that can seek, and its length.
fn stored<'a>(input: Input<'a>, options: &Options) -> Result<(Stored<'a>, u64)> {
    match input {
        Input::Stored(file) => file.length().map(|length| (file, length)),
        Input::Pipe(pipe) => stored(Input::memory(options.budget.slurp(pipe)?), options),
    }
}

fn gunzip<'a>(input: Input<'a>, options: &Options) -> Result<Input<'a>> {
    // Chunks are never held together, so they may expand to any size.
    if options.purpose == Purpose::Chunks {
        return Ok(Input::Pipe(Box::new(Gunzip::new(input))));
    }
    let (file, length) = stored(input, options)?;
    let limit = options.budget.expansion(length);
    let content = options.budget.slurp(Gunzip::new(file).take(limit + 1))?;
    if content.len() as u64 > limit {
        bail!(Limit, "it expands past the limit of {}: unpack it first", Bytes(limit));
    }
    Ok(Input::memory(content))
}

fn refuse_unknown(head: &[u8]) -> Result<()> {
    match REFUSED.iter().find(|(magic, _)| head.starts_with(magic)) {
        Some((_, advice)) => bail!(Unsupported, "{advice}"),
        None => Ok(()),
    }
}

fn open_text<T>(
    input: Input<'_>,
    head: &[u8],
    options: &Options,
    take: Consumer<'_, T>,
) -> Result<T> {
    refuse_unknown(head)?;
    let length = input.length()?;
    let (raw_start, input) = input.peek(text::SNIFFED)?;
    let (mut input, encoding_note) = text::decode(input, &raw_start)?;
    let mut start = Vec::new();
    input.by_ref().take(text::SNIFFED as u64).read_to_end(&mut start).map_err(unreadable)?;
    let input = start.chain(input);
    if market::has_banner(&start)? {
        return take(Content::Array(market::read(input, length, options.budget)?));
    }
    take(Content::Rows(&mut text::rows(input, &start, options, encoding_note)?))
}
