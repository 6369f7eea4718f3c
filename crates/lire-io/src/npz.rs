//! NumPy's `.npz` archives, and the sparse matrices that SciPy saves in them.

use std::io::{Read, Seek};

use lire_core::{Result, bail};
use zip::ZipArchive;

use crate::array::Array;
use crate::binary::{MAX_DEFLATE_RATIO, check_promise, drain};
use crate::budget::{Budget, damaged, unreadable};
use crate::escape::quoted;
use crate::names::{find_part, list};
use crate::npy::Header;
use crate::sparse;

struct Npz<R> {
    archive: ZipArchive<R>,
    length: u64,
    budget: Budget,
}

/// Reads the array called `part`, or the only one, from an archive of `length` bytes.
pub(crate) fn read<R: Read + Seek>(
    archive: ZipArchive<R>,
    length: u64,
    part: Option<&str>,
    budget: Budget,
) -> Result<Array> {
    let names: Vec<String> = archive
        .file_names()
        .filter_map(|name| Some(name.ok()?.strip_suffix(".npy")?.to_owned()))
        .collect();
    let has = |name: &str| names.iter().any(|other| other == name);
    let mut npz = Npz { archive, length, budget };
    match (part, &names[..]) {
        (_, []) => bail!(
            Unsupported,
            "this archive is neither .npz nor .xlsx: unpack it, or save it as one"
        ),
        (Some(part), _) => npz.array(&names[find_part("array", &names, part)?]),
        (None, [only]) => npz.array(only),
        (None, _) if has("format") && has("shape") && has("data") => npz.sparse(),
        (None, _) => {
            bail!(
                InvalidArgument,
                "it holds the arrays {}: pick one as FILE.npz:NAME",
                list(&names)
            )
        }
    }
}

impl<R: Read + Seek> Npz<R> {
    fn member<T>(
        &mut self,
        name: &str,
        read: impl FnOnce(&Header, &mut dyn Read, Budget) -> Result<T>,
    ) -> Result<T> {
        let attempt = || {
            let mut member = self.archive.by_name(&format!("{name}.npy")).map_err(damaged)?;
            let size = member.size();
            check_promise(size as usize, 1, self.length.saturating_mul(MAX_DEFLATE_RATIO))?;
            let header = Header::read(&mut member, size)?;
            let content = read(&header, &mut member, self.budget)?;
            if drain(member.take(1))? > 0 {
                bail!(Format, "it is longer than the archive says");
            }
            Ok(content)
        };
        attempt().map_err(|error| error.at(format_args!("array {}", quoted(name))))
    }

    fn array(&mut self, name: &str) -> Result<Array> {
        self.member(name, Header::array)
    }

    fn indices(&mut self, name: &str) -> Result<Vec<usize>> {
        self.member(name, Header::indices)
    }

    fn sparse(&mut self) -> Result<Array> {
        let format = self.member("format", |_, input, _| {
            let mut text = String::new();
            input.take(64).read_to_string(&mut text).map_err(unreadable)?;
            Ok(text.replace('\0', ""))
        })?;
        let [rows, cols] = self.indices("shape")?[..] else {
            bail!(Shape, "the sparse array is not a matrix");
        };
        let values = self.array("data")?.values;
        let stored = values.len();
        sparse::admit(rows, cols, stored, self.budget)?;
        let (row_of, col_of) = match format.as_str() {
            "csc" => {
                (self.indices("indices")?, sparse::expand(&self.indices("indptr")?, cols, stored)?)
            }
            "csr" => {
                (sparse::expand(&self.indices("indptr")?, rows, stored)?, self.indices("indices")?)
            }
            "coo" => (self.indices("row")?, self.indices("col")?),
            _ => {
                bail!(Unsupported, "its sparse format is {}: save matrix.tocsc()", quoted(&format))
            }
        };
        if row_of.len() != stored || col_of.len() != stored {
            bail!(Format, "the sparse matrix is damaged: its indices do not match its values");
        }
        sparse::assemble((rows, cols), &row_of, &col_of, &values)
    }
}
