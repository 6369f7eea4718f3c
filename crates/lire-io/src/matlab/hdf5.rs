//! MATLAB 7.3 files, which are HDF5, through hdf5-pure.
//!
//! A dense array is a dataset with its axes reversed. A structure is a group, and so is a sparse matrix,
//! whose datasets are its compressed columns.

use std::collections::HashMap;
use std::io::{self, Cursor, Read};

use hdf5_pure::{AttrValue, Dataset, Datatype, DatatypeByteOrder, File, Group, ReadSeekSource};
use lire_core::{Result, bail};

use super::{MAX_VARIABLES, ask_for_field, choose, refuse_count, refuse_field, refuse_kind};
use crate::array::{Array, Layout, Values};
use crate::binary::{Element, Kind, MAX_DEFLATE_RATIO, check_promise, matrix_shape};
use crate::budget::{Budget, damaged, guarded};
use crate::escape::quoted;
use crate::input::Stored;
use crate::names::find_part;
use crate::sparse;

/// A dataset is decoded in windows of about this many bytes.
const WINDOW: u64 = 1 << 22;
/// The library holds a window both as chunks and put together.
const WINDOW_COPIES: usize = 3;

/// Reads the variable called `part`, or the only one. `Problem.A` names a field of a structure.
pub(crate) fn read(file: Stored<'_>, part: Option<&str>, budget: Budget) -> Result<Array> {
    let limits = Limits { budget, length: file.length()? };
    guarded(|| {
        let source = ReadSeekSource::new(file.into_owned()).map_err(damaged)?;
        let root = File::from_source(source).map_err(damaged)?.root();
        let names = members(&root)?;
        let mut path = part.into_iter().flat_map(|part| part.split('.'));
        let describe = |at: usize| match Variable::open(&root, &names[at]) {
            Ok(variable) => (variable.axes().unwrap_or_default(), variable.kind()),
            Err(_) => (Vec::new(), "damaged"),
        };
        let name = &names[choose(&names, path.next(), describe)?];
        let array = Variable::open(&root, name).and_then(|found| found.content(path, limits));
        array.map_err(|error| error.at(format_args!("variable {}", quoted(name))))
    })
}

/// The variables or fields in a group. MATLAB keeps the content of cells under names with a `#`.
fn members(group: &Group) -> Result<Vec<String>> {
    let mut names = group.datasets().map_err(damaged)?;
    names.extend(group.groups().map_err(damaged)?);
    names.retain(|name| !name.starts_with('#'));
    names.sort_unstable();
    if names.len() > MAX_VARIABLES { refuse_count() } else { Ok(names) }
}

#[derive(Clone, Copy)]
struct Limits {
    budget: Budget,
    /// The file's length.
    length: u64,
}

enum Node {
    Dataset(Box<Dataset>),
    Group(Group),
}

struct Variable {
    node: Node,
    attributes: HashMap<String, AttrValue>,
}

impl Variable {
    fn open(parent: &Group, name: &str) -> Result<Self> {
        let (attributes, node) = match parent.dataset(name) {
            Ok(dataset) => (dataset.attrs(), Node::Dataset(Box::new(dataset))),
            Err(_) => {
                let group = parent.group(name).map_err(damaged)?;
                (group.attrs(), Node::Group(group))
            }
        };
        Ok(Self { node, attributes: attributes.map_err(damaged)? })
    }

    fn class(&self) -> &str {
        self.attributes.get("MATLAB_class").and_then(AttrValue::as_str).unwrap_or_default()
    }

    fn sparse_rows(&self) -> Option<usize> {
        self.attributes.get("MATLAB_sparse")?.as_u64()?.try_into().ok()
    }

    fn kind(&self) -> &'static str {
        let is_integer = self.class().trim_start_matches('u').starts_with("int");
        match (&self.node, self.class()) {
            (Node::Group(_), _) if self.sparse_rows().is_some() => "sparse",
            (Node::Group(_), "struct") => "structure",
            // Such a dataset holds the axes' lengths, and not the entries.
            _ if self.attributes.contains_key("MATLAB_empty") => "empty",
            (Node::Dataset(_), "double" | "single" | "logical") => "numbers",
            (Node::Dataset(_), _) if is_integer => "numbers",
            (_, "char") => "text",
            (_, "cell") => "cell array",
            _ => "object",
        }
    }

    fn axes(&self) -> Result<Vec<usize>> {
        match (&self.node, self.sparse_rows()) {
            (Node::Dataset(_), _) if self.kind() == "empty" => Ok(Vec::new()),
            (Node::Dataset(dataset), _) => Ok(shape(dataset)?.into_iter().rev().collect()),
            (Node::Group(group), Some(rows)) => {
                let starts = count(&group.dataset("jc").map_err(damaged)?)?;
                Ok(vec![rows, starts.saturating_sub(1)])
            }
            (Node::Group(_), None) => Ok(Vec::new()),
        }
    }

    /// The array that `path` leads to.
    fn content<'a>(mut self, path: impl Iterator<Item = &'a str>, limits: Limits) -> Result<Array> {
        for field in path {
            let (Node::Group(group), "structure") = (&self.node, self.kind()) else {
                return refuse_field();
            };
            let fields = members(group)?;
            self = Self::open(group, &fields[find_part("field", &fields, field)?])?;
        }
        let single = self.class() == "single";
        match (&self.node, self.kind()) {
            (Node::Dataset(dataset), "numbers") => {
                let (rows, cols) = matrix_shape(&self.axes()?)?;
                let values = Windows::new(dataset, limits)?.values(single)?;
                Ok(Array { rows, cols, layout: Layout::ColMajor, values })
            }
            (Node::Group(group), "sparse") => {
                read_sparse(group, matrix_shape(&self.axes()?)?, single, limits)
            }
            (Node::Group(group), "structure") => ask_for_field(&members(group)?),
            (_, kind) => refuse_kind(kind),
        }
    }
}

fn read_sparse(
    group: &Group,
    (rows, cols): (usize, usize),
    single: bool,
    limits: Limits,
) -> Result<Array> {
    let dataset = |name: &str| group.dataset(name).map_err(damaged);
    sparse::admit(rows, cols, 0, limits.budget)?;
    let starts = Windows::new(&dataset("jc")?, limits)?.indices()?;
    // A matrix of zeros has neither indices nor values.
    let (row_of, values) = match starts.last() {
        Some(0) => (Vec::new(), Values::F64(Vec::new())),
        _ => {
            sparse::admit(rows, cols, count(&dataset("ir")?)?, limits.budget)?;
            let row_of = Windows::new(&dataset("ir")?, limits)?.indices()?;
            (row_of, Windows::new(&dataset("data")?, limits)?.values(single)?)
        }
    };
    sparse::assemble((rows, cols), &row_of, &sparse::expand(&starts, cols, row_of.len())?, &values)
}

fn shape(dataset: &Dataset) -> Result<Vec<usize>> {
    let axes = dataset.shape().map_err(damaged)?.into_iter();
    Ok(axes.map(|axis| axis.try_into().unwrap_or(usize::MAX)).collect())
}

fn count(dataset: &Dataset) -> Result<usize> {
    Ok(shape(dataset)?.into_iter().fold(1, usize::saturating_mul))
}

/// How each real number of a dataset is stored, and whether two of them make an entry.
fn element(kind: &Datatype) -> Option<(Element, bool)> {
    let (kind, size, order) = match kind {
        Datatype::FloatingPoint { size, byte_order, .. } => (Kind::Float, size, byte_order),
        Datatype::FixedPoint { size, byte_order, layout } => {
            (if layout.signed { Kind::Signed } else { Kind::Unsigned }, size, byte_order)
        }
        Datatype::Compound { size, members } => {
            let [real, imaginary] = &members[..] else { return None };
            let (part, false) = element(&real.datatype)? else { return None };
            let is_pair = (real.name.as_str(), imaginary.name.as_str()) == ("real", "imag")
                && real.datatype == imaginary.datatype
                && (real.byte_offset, imaginary.byte_offset) == (0, part.size as u64)
                && *size as usize == 2 * part.size;
            return is_pair.then_some((part, true));
        }
        _ => return None,
    };
    let big_endian = *order == DatatypeByteOrder::BigEndian;
    let element = Element { kind, size: *size as usize, big_endian };
    (element.is_known() && *order != DatatypeByteOrder::Vax).then_some((element, false))
}

/// A dataset's bytes, decoded a few rows at a time so that they are never all held beside the numbers.
struct Windows<'a> {
    dataset: &'a Dataset,
    element: Element,
    is_complex: bool,
    count: usize,
    /// What is left for the numbers.
    budget: Budget,
    rows: u64,
    next_row: u64,
    window: Cursor<Vec<u8>>,
}

impl<'a> Windows<'a> {
    fn new(dataset: &'a Dataset, limits: Limits) -> Result<Self> {
        let Some((element, is_complex)) = element(&dataset.datatype().map_err(damaged)?) else {
            bail!(Unsupported, "its entries are not numbers of a known type");
        };
        let (count, size) = (count(dataset)?, element.size << usize::from(is_complex));
        check_promise(count, size, limits.length.saturating_mul(MAX_DEFLATE_RATIO))?;
        let all_rows = shape(dataset)?.first().map_or(1, |&rows| rows.max(1) as u64);
        let row_bytes = ((count * size) as u64 / all_rows).max(1);
        let chunk = dataset.chunk_shape().map_err(damaged)?.unwrap_or_default();
        let chunk_bytes = chunk.iter().fold(size as u64, |bytes, &axis| bytes.saturating_mul(axis));
        // Whole chunks, so that none is unpacked twice.
        let step = chunk.first().map_or(1, |&rows| rows.clamp(1, all_rows));
        let rows = (WINDOW / row_bytes).max(1).next_multiple_of(step).min(all_rows);
        let held = (rows * row_bytes).max(chunk_bytes);
        limits.budget.admit(held as usize, WINDOW_COPIES)?;
        let budget = Budget(limits.budget.0.saturating_sub(held));
        Ok(Self {
            dataset,
            element,
            is_complex,
            count,
            budget,
            rows,
            next_row: 0,
            window: Cursor::default(),
        })
    }

    fn values(mut self, single: bool) -> Result<Values> {
        let Self { element, count, budget, .. } = self;
        let read = if self.is_complex { Element::complex::<2> } else { Element::real };
        read(element, &mut self, count, single, budget)
    }

    fn indices(mut self) -> Result<Vec<usize>> {
        let Self { element, count, budget, .. } = self;
        element.indices(&mut self, count, budget)
    }
}

impl Read for Windows<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.window.position() == self.window.get_ref().len() as u64 {
            self.window = Cursor::default();
            let window = self.dataset.read_raw_rows(self.next_row, self.rows);
            self.window = Cursor::new(window.map_err(|error| io::Error::other(error.to_string()))?);
            self.next_row += self.rows;
        }
        self.window.read(buffer)
    }
}
