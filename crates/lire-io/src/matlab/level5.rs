//! MATLAB's level 5 files, which `save -v6` and `save -v7` write.
//!
//! The matfile crate decodes every variable at once with no limit on memory, and gives neither sparse
//! matrices nor the fields of a structure.

use std::io::{Read, Seek};

use lire_core::{Result, bail};

use super::stream::{Stream, Tag};
use super::{
    HEADER, MAX_VARIABLES, ask_for_field, choose, refuse_count, refuse_field, refuse_kind,
};
use crate::array::{Array, Layout, Values};
use crate::binary::{Element, check_promise, matrix_shape};
use crate::budget::Budget;
use crate::escape::quoted;
use crate::names::find_part;
use crate::sparse;

const TAG_INT32: u32 = 5;
const CLASS_CELL: u8 = 1;
const CLASS_STRUCT: u8 = 2;
const CLASS_TEXT: u8 = 4;
const CLASS_SPARSE: u8 = 5;
const CLASS_SINGLE: u8 = 7;
const CLASS_OPAQUE: u8 = 17;
const FLAG_LOGICAL: usize = 1 << 9;
const FLAG_COMPLEX: usize = 1 << 11;

/// Reads the variable called `part`, or the only one. `Problem.A` names a field of a structure.
pub(crate) fn read(
    mut file: impl Read + Seek,
    length: u64,
    big_endian: bool,
    part: Option<&str>,
    budget: Budget,
) -> Result<Array> {
    let mut variables = Vec::new();
    let mut offset = HEADER as u64;
    for _ in 0..MAX_VARIABLES {
        if offset >= length {
            break;
        }
        let (mut stream, mut next) = Stream::open(&mut file, offset, length, big_endian, budget)?;
        let (variable, is_compressed) = (stream.variable()?, stream.is_compressed);
        drop(stream);
        if !is_compressed && matches!(variable.class, CLASS_CELL | CLASS_STRUCT | CLASS_TEXT) {
            next -= Stream::open(&mut file, offset, length, big_endian, budget)?.0.overstated()?;
        }
        check_promise((next - offset) as usize, 1, length - offset)?;
        // MATLAB keeps the workspace of its objects in a variable with no name.
        if !variable.name.is_empty() {
            variables.push((variable, offset));
        }
        offset = next;
    }
    if offset < length {
        return refuse_count();
    }
    let names: Vec<String> = variables.iter().map(|(variable, _)| variable.name.clone()).collect();
    let mut path = part.into_iter().flat_map(|part| part.split('.'));
    let describe = |at: usize| (variables[at].0.axes.clone(), variables[at].0.kind());
    let chosen = choose(&names, path.next(), describe)?;
    let (mut stream, _) = Stream::open(&mut file, variables[chosen].1, length, big_endian, budget)?;
    let variable = stream.variable()?;
    let place = format!("variable {}", quoted(&variable.name));
    let array = stream.content(variable, path).map_err(|error| error.at(place))?;
    stream.finish()?;
    Ok(array)
}

/// What precedes a variable's content.
struct Variable {
    name: String,
    class: u8,
    flags: usize,
    axes: Vec<usize>,
}

impl Variable {
    fn kind(&self) -> &'static str {
        match self.class {
            CLASS_CELL => "cell array",
            CLASS_STRUCT => "structure",
            CLASS_TEXT => "text",
            CLASS_SPARSE => "sparse",
            6..=15 => "numbers",
            _ => "object",
        }
    }
}

impl Stream<'_> {
    fn variable(&mut self) -> Result<Variable> {
        let flags = self.indices(8)?.first().copied().unwrap_or(0);
        let class = flags as u8;
        let axes = if class == CLASS_OPAQUE { Vec::new() } else { self.indices(1024)? };
        let name = self.indices(1024)?.into_iter().map(|code| char::from(code as u8)).collect();
        Ok(Variable { name, class, flags, axes })
    }

    /// The array that `path` leads to within a variable.
    fn content<'p>(
        &mut self,
        mut variable: Variable,
        path: impl Iterator<Item = &'p str>,
    ) -> Result<Array> {
        for field in path {
            let fields = self.fields(&variable)?;
            for _ in 0..find_part("field", &fields, field)? {
                let size = self.tag()?.size;
                self.skip_matrix(size, 0)?;
            }
            if self.tag()?.size == 0 {
                bail!(Shape, "its field {} is empty", quoted(field));
            }
            variable = self.variable()?;
        }
        match variable.class {
            CLASS_SPARSE..=15 => {
                let tag = self.tag()?;
                // Octave gives a sparse logical matrix the class of a dense one, but indices come first.
                let is_indexed = variable.flags & FLAG_LOGICAL != 0 && tag.code == TAG_INT32;
                match variable.class == CLASS_SPARSE || is_indexed {
                    true => self.sparse(tag, &variable),
                    false => self.dense(tag, &variable),
                }
            }
            CLASS_STRUCT => ask_for_field(&self.fields(&variable)?),
            _ => refuse_kind(variable.kind()),
        }
    }

    fn fields(&mut self, variable: &Variable) -> Result<Vec<String>> {
        if variable.class != CLASS_STRUCT || variable.axes.iter().any(|&axis| axis != 1) {
            return refuse_field();
        }
        let width = self.indices(8)?.first().copied().unwrap_or(0).max(1);
        let name =
            |slot: &[u8]| slot.iter().take_while(|&&c| c != 0).map(|&c| char::from(c)).collect();
        Ok(self.text()?.chunks(width).map(name).collect())
    }

    fn dense(&mut self, tag: Tag, variable: &Variable) -> Result<Array> {
        let (rows, cols) = matrix_shape(&variable.axes)?;
        check_promise(rows, cols, tag.size as u64)?;
        let values = self.values(tag, variable)?;
        if values.len() != rows * cols {
            bail!(Format, "it is {rows} × {cols} but holds {} numbers", values.len());
        }
        Ok(Array { rows, cols, layout: Layout::ColMajor, values })
    }

    fn sparse(&mut self, tag: Tag, variable: &Variable) -> Result<Array> {
        let (rows, cols) = matrix_shape(&variable.axes)?;
        let row_of = self.numbers(tag, Element::indices)?;
        sparse::admit(rows, cols, row_of.len(), self.budget)?;
        let col_of = sparse::expand(&self.indices(8 * (cols + 1))?, cols, row_of.len())?;
        let mut tag = self.tag()?;
        // MATLAB tags the single bytes of a sparse logical matrix as doubles.
        if variable.flags & FLAG_LOGICAL != 0 && tag.code == 9 && tag.size < 8 * col_of.len() {
            tag.code = 2;
        }
        sparse::assemble((rows, cols), &row_of, &col_of, &self.values(tag, variable)?)
    }

    /// The real parts under `tag`, joined with the imaginary parts that may follow.
    fn values(&mut self, tag: Tag, variable: &Variable) -> Result<Values> {
        let single = variable.class == CLASS_SINGLE;
        let read =
            if variable.flags & FLAG_COMPLEX == 0 { Element::real } else { Element::complex::<1> };
        let mut values = self.numbers(tag, |element, input, count, budget| {
            read(element, input, count, single, budget)
        })?;
        if values.is_complex() {
            let tag = self.tag()?;
            self.numbers(tag, |element, input, count, _| {
                if count != values.len() {
                    bail!(Format, "it has {} real parts but {count} imaginary", values.len());
                }
                let mut at = 0;
                element.scan(input, count, |[part]| {
                    match &mut values {
                        Values::C32(vector) => vector[at].im = part as f32,
                        Values::C64(vector) => vector[at].im = part,
                        Values::F32(_) | Values::F64(_) => {}
                    }
                    at += 1;
                })
            })?;
        }
        Ok(values)
    }
}
