//! NumPy's `.npy` format, versions 1 to 3.
//!
//! npyz and ndarray-npy read into a type chosen beforehand and know no long doubles, and neither keeps
//! to a limit on memory.

use std::io::{self, Read, Write};

use lire_core::{Complex64, Error, ErrorKind, Result, bail};

use crate::array::{Array, Layout, Values};
use crate::binary::{Element, Kind, bytes, check_promise, matrix_shape, shape_text};
use crate::budget::{Budget, unreadable};
use crate::escape::quoted;

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER: usize = 1 << 20;

/// What precedes the numbers.
#[derive(Clone)]
pub(crate) struct Header {
    descr: String,
    pub fortran_order: bool,
    pub shape: Vec<usize>,
    /// The bytes that follow the header.
    available: u64,
}

impl Header {
    /// Reads the header of a file of `length` bytes.
    pub fn read(input: &mut dyn Read, length: u64) -> Result<Self> {
        let start: [u8; 8] = bytes(input)?;
        let (size, prefix) = match (start.starts_with(MAGIC), start[6]) {
            (true, 1) => (usize::from(u16::from_le_bytes(bytes(input)?)), 10),
            (true, 2 | 3) => (u32::from_le_bytes(bytes(input)?) as usize, 12),
            (true, version) => bail!(Unsupported, "version {version} of .npy is unknown"),
            (false, _) => bail!(Format, "it is not a NumPy array"),
        };
        if size > MAX_HEADER {
            bail!(Format, "the .npy header claims to be {size} bytes long");
        }
        let mut text = vec![0; size];
        input.read_exact(&mut text).map_err(unreadable)?;
        let text = String::from_utf8_lossy(&text);
        if entry(&text, "descr").is_some_and(|value| value.starts_with('[')) {
            bail!(
                Unsupported,
                "it is a structured array: save a plain one, as structured_to_unstructured makes"
            );
        }
        Self::parse(&text, length.saturating_sub(prefix + size as u64)).ok_or_else(|| {
            Error::new(ErrorKind::Format, format!("the .npy header is damaged: {}", quoted(&text)))
        })
    }

    fn parse(text: &str, available: u64) -> Option<Self> {
        let descr = entry(text, "descr")?.strip_prefix(['\'', '"'])?.split(['\'', '"']).next()?;
        let fortran_order = match entry(text, "fortran_order")? {
            value if value.starts_with("True") => true,
            value if value.starts_with("False") => false,
            _ => return None,
        };
        let (axes, _) = entry(text, "shape")?.strip_prefix('(')?.split_once(')')?;
        let axes = axes.split(',').map(str::trim).filter(|axis| !axis.is_empty());
        // Python 2 wrote its long integers with an L.
        let shape = axes.map(|n| n.trim_end_matches('L').parse().ok()).collect::<Option<_>>()?;
        Some(Self { descr: descr.to_owned(), fortran_order, shape, available })
    }

    /// How each real number is stored, and how many of them make an entry.
    fn element(&self) -> Result<(Element, usize)> {
        let code = self.descr.trim_start_matches(['<', '>', '|', '=']);
        let big_endian = self.descr.starts_with('>');
        let known = |kind, parts: usize| {
            let size = code[1..].parse().ok().filter(|size: &usize| size.is_multiple_of(parts))?;
            let element = Element { kind, size: size / parts, big_endian };
            element.is_known().then_some((element, parts))
        };
        let element = match code.chars().next() {
            Some('i') => known(Kind::Signed, 1),
            Some('u' | 'b') => known(Kind::Unsigned, 1),
            Some('f') => known(Kind::Float, 1),
            Some('c') => known(Kind::Float, 2),
            Some('O') => bail!(
                Unsupported,
                "it holds pickled Python objects, which are never loaded: save array.astype(float), \
                 or use scipy.sparse.save_npz for a sparse matrix"
            ),
            _ => None,
        };
        element.ok_or_else(|| {
            let message = format!("its type {} is not a type of number", quoted(&self.descr));
            Error::new(ErrorKind::Unsupported, message)
        })
    }

    /// The number of entries, once the file is known to hold exactly that many.
    fn checked_count(&self, entry_size: usize) -> Result<usize> {
        let count = self.shape.iter().copied().fold(1, usize::saturating_mul);
        check_promise(count, entry_size, self.available)?;
        let extra = self.available - (count * entry_size) as u64;
        if extra > 0 {
            let shape = shape_text(&self.shape);
            bail!(Format, "{extra} bytes follow the array ({shape}): save one array a file");
        }
        Ok(count)
    }

    pub fn is_boolean(&self) -> bool {
        self.descr.ends_with("b1")
    }

    /// The entries as they are stored, whatever the shape.
    pub fn values(&self, input: &mut dyn Read, budget: Budget) -> Result<Values> {
        let (element, parts) = self.element()?;
        let count = self.checked_count(element.size * parts)?;
        let single = element.kind == Kind::Float && element.size == 4;
        match parts {
            1 => element.real(input, count, single, budget),
            _ => element.complex::<2>(input, count, single, budget),
        }
    }

    pub fn array(&self, input: &mut dyn Read, budget: Budget) -> Result<Array> {
        let (rows, cols) = self.element().and_then(|_| matrix_shape(&self.shape))?;
        let layout = if self.fortran_order { Layout::ColMajor } else { Layout::RowMajor };
        Ok(Array { rows, cols, layout, values: self.values(input, budget)? })
    }

    pub fn indices(&self, input: &mut dyn Read, budget: Budget) -> Result<Vec<usize>> {
        let (element, _) = self.element()?;
        element.indices(input, self.checked_count(element.size)?, budget)
    }
}

/// What follows a key of the header's Python dictionary.
fn entry<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    let (_, rest) = text.split_once(key)?;
    Some(rest.strip_prefix(['\'', '"'])?.trim_start().strip_prefix(':')?.trim_start())
}

/// Writes a `.npy` array of doubles, real or complex, from its entries in column-major order.
///
/// # Errors
/// If writing fails, or the entries do not fill the shape.
///
/// ```
/// let mut file = Vec::new();
/// lire_io::write_npy(&mut file, &[2], false, [1.5.into(), 2.5.into()])?;
/// assert_eq!(lire_io::Reader::new().read_bytes(&file)?.rows(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn write_npy(
    output: &mut dyn Write,
    shape: &[usize],
    complex: bool,
    entries: impl IntoIterator<Item = Complex64>,
) -> io::Result<()> {
    let descr = if complex { "<c16" } else { "<f8" };
    let axes: String = shape.iter().map(|axis| format!("{axis}, ")).collect();
    let header = format!("{{'descr': '{descr}', 'fortran_order': True, 'shape': ({axes}), }}");
    // The numbers start at a multiple of 64 bytes, ten of which precede the header.
    let width = (header.len() + 11).next_multiple_of(64) - 11;
    let length = u16::try_from(width + 1).map_err(io::Error::other)?;
    output.write_all(&[MAGIC, &[1, 0], &length.to_le_bytes()].concat())?;
    writeln!(output, "{header:width$}")?;
    let mut written = 0;
    for entry in entries {
        output.write_all(&entry.re.to_le_bytes())?;
        if complex {
            output.write_all(&entry.im.to_le_bytes())?;
        }
        written += 1;
    }
    if shape.iter().try_fold(1, |count: usize, &axis| count.checked_mul(axis)) != Some(written) {
        return Err(io::Error::other(format!("{written} entries do not fill the shape {shape:?}")));
    }
    Ok(())
}
