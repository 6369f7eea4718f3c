//! NumPy's `.npz` archives, and the sparse matrices that SciPy saves in them.

use std::io::{Read, Seek};

use lire_core::{Result, bail};
use zip::ZipArchive;

use crate::array::{Array, Values, each};
use crate::binary::{MAX_DEFLATE_RATIO, check_promise, drain};
use crate::budget::{Budget, damaged, unreadable};
use crate::escape::quoted;
use crate::names::{find_part, list};
use crate::npy::Header;
use crate::sparse;

/// The row of each entry, and the column of each.
type Places = (Vec<usize>, Vec<usize>);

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
            "this archive is neither .npz nor a workbook: unpack it, or save it as one"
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
        let (data, mut values) = self.member("data", |header, input, budget| {
            Ok((header.clone(), header.values(input, budget)?))
        })?;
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
            "bsr" => self.blocks(&data, rows)?,
            "dia" => self.diagonals(&data, (rows, cols), &mut values)?,
            _ => {
                bail!(Unsupported, "its sparse format is {}: save matrix.tocsc()", quoted(&format))
            }
        };
        if row_of.len() != values.len() || col_of.len() != values.len() {
            return mismatch();
        }
        let mut array = sparse::assemble((rows, cols), &row_of, &col_of, &values)?;
        // In SciPy, true and true add up to true.
        if let (true, Values::F64(sums)) = (data.is_boolean(), &mut array.values) {
            sums.iter_mut().for_each(|sum| *sum = sum.min(1.0));
        }
        Ok(array)
    }

    /// The row and column of each entry of `data`, which holds dense blocks in compressed rows.
    fn blocks(&mut self, data: &Header, rows: usize) -> Result<Places> {
        let [blocks, height @ 1..=usize::MAX, width @ 1..=usize::MAX] = data.shape[..] else {
            return mismatch();
        };
        let block_row = sparse::expand(&self.indices("indptr")?, rows / height, blocks)?;
        let block_col = self.indices("indices")?;
        if block_row.len() != blocks || block_col.len() != blocks {
            return mismatch();
        }
        let place = |at: usize| {
            let (block, row, col) = match data.fortran_order {
                true => (at % blocks, at / blocks % height, at / blocks / height),
                false => (at / width / height, at / width % height, at % width),
            };
            (
                block_row[block] * height + row,
                block_col[block].saturating_mul(width).saturating_add(col),
            )
        };
        Ok((0..blocks * height * width).map(place).unzip())
    }

    /// The same where each row of `data` is a diagonal. Its padding is taken out of `values`.
    fn diagonals(
        &mut self,
        data: &Header,
        (rows, cols): (usize, usize),
        values: &mut Values,
    ) -> Result<Places> {
        let offsets = self.member("offsets", Header::values)?;
        let [count, length] = data.shape[..] else { return mismatch() };
        if offsets.len() != count || offsets.iter().any(|offset| offset.re.fract() != 0.0) {
            return mismatch();
        }
        let place = |at: usize| {
            let (diagonal, col) = match data.fortran_order {
                true => (at % count, at / count),
                false => (at / length, at % length),
            };
            let row = col as f64 - offsets.get(diagonal).re;
            (col < cols && (0.0..rows as f64).contains(&row)).then_some((row as usize, col))
        };
        let mut inside = (0..).map(|at| place(at).is_some());
        each!(values, all => all.retain(|_| inside.next() == Some(true)));
        Ok((0..count * length).filter_map(place).unzip())
    }
}

fn mismatch<T>() -> Result<T> {
    bail!(Format, "the sparse matrix is damaged: its indices do not match its values")
}
