//! MATLAB's level 5 files, which `save -v6` and `save -v7` write.

use std::io::{Cursor, Read, Seek, SeekFrom};

use flate2::read::ZlibDecoder;
use lire_core::{Result, bail};

use crate::array::{Array, Layout, Values};
use crate::binary::{
    Element, Kind, MAX_DEFLATE_RATIO, bytes, check_promise, drain, matrix_shape, shape_text,
};
use crate::budget::{Budget, unreadable};
use crate::escape::{quoted, terminal};
use crate::names::{abridge, find_part};
use crate::sparse;

pub(crate) const HEADER: usize = 128;
/// Names and lists of dimensions are far shorter than this.
const MAX_LABEL: usize = 1 << 16;
const MAX_VARIABLES: usize = 10_000;

const TAG_MATRIX: u32 = 14;
const TAG_COMPRESSED: u32 = 15;
const CLASS_STRUCT: u8 = 2;
const CLASS_SPARSE: u8 = 5;
const CLASS_SINGLE: u8 = 7;
const CLASS_OPAQUE: u8 = 17;
const FLAG_LOGICAL: usize = 1 << 9;
const FLAG_COMPLEX: usize = 1 << 11;

/// Whether the file that starts so is big-endian, or `None` if it is no MAT-file.
pub(crate) fn byte_order(head: &[u8]) -> Option<bool> {
    match head.get(HEADER - 4..HEADER)? {
        [0, 1, b'I', b'M'] => Some(false),
        [1, 0, b'M', b'I'] => Some(true),
        _ => None,
    }
}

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
        let (mut stream, next) = Stream::open(&mut file, offset, length, big_endian, budget)?;
        let variable = stream.variable()?;
        // MATLAB keeps the workspace of its objects in a variable with no name.
        if !variable.name.is_empty() {
            variables.push((variable, offset));
        }
        offset = next;
    }
    if offset < length {
        bail!(Limit, "it holds more than the limit of {MAX_VARIABLES} variables");
    }
    let names: Vec<String> = variables.iter().map(|(variable, _)| variable.name.clone()).collect();
    let mut path = part.into_iter().flat_map(|part| part.split('.'));
    let chosen = match path.next() {
        Some(name) => find_part("variable", &names, name)?,
        None if variables.len() == 1 => 0,
        None if variables.is_empty() => bail!(Shape, "it holds no variables"),
        None => bail!(
            InvalidArgument,
            "it holds the variables {}: pick one as FILE.mat:NAME",
            abridge(variables.iter().map(|(variable, _)| variable.summary()))
        ),
    };
    let (mut stream, _) = Stream::open(&mut file, variables[chosen].1, length, big_endian, budget)?;
    let variable = stream.variable()?;
    let place = format!("variable {}", quoted(&variable.name));
    let array = stream.content(variable, path).map_err(|error| error.at(place))?;
    // One byte more than is left takes a compressed stream to its checksum.
    if drain(stream.input.take(stream.left + 1))? > stream.left {
        bail!(Format, "the file is damaged: a variable is longer than it says");
    }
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
            1 => "cell array",
            CLASS_STRUCT => "structure",
            4 => "text",
            CLASS_SPARSE => "sparse",
            6..=15 => "numbers",
            _ => "object",
        }
    }

    fn summary(&self) -> String {
        let shape = format!("{} {}", shape_text(&self.axes), self.kind());
        format!("{} ({})", quoted(&self.name), shape.trim_start())
    }
}

/// The tag of a data element.
struct Tag {
    code: u32,
    size: usize,
    /// Up to four bytes may be stored in the tag itself.
    inline: Option<[u8; 4]>,
}

/// The elements of one variable.
struct Stream<'a> {
    input: Box<dyn Read + 'a>,
    /// The most bytes that can follow.
    left: u64,
    /// Padding owed before the next tag.
    padding: usize,
    big_endian: bool,
    budget: Budget,
}

impl<'a> Stream<'a> {
    /// The variable at `offset`, and the offset of the next.
    fn open(
        file: &'a mut (impl Read + Seek),
        offset: u64,
        length: u64,
        big_endian: bool,
        budget: Budget,
    ) -> Result<(Self, u64)> {
        file.seek(SeekFrom::Start(offset)).map_err(unreadable)?;
        let input = Box::new(file);
        let mut stream = Self { input, left: length - offset, padding: 0, big_endian, budget };
        let mut tag = stream.tag()?;
        let stored = tag.size as u64;
        stream.input = Box::new(stream.input.take(stored));
        if tag.code == TAG_COMPRESSED {
            stream.input = Box::new(ZlibDecoder::new(stream.input));
            stream.left = stored * MAX_DEFLATE_RATIO;
            tag = stream.tag()?;
        }
        if tag.code != TAG_MATRIX || tag.inline.is_some() {
            bail!(Format, "the file is damaged: no variable starts at byte {offset}");
        }
        stream.left = tag.size as u64;
        Ok((stream, offset + 8 + stored))
    }

    fn skip(&mut self, count: usize) -> Result<()> {
        self.spend(count)?;
        drain(self.input.by_ref().take(count as u64)).map(drop)
    }

    fn spend(&mut self, count: usize) -> Result<()> {
        check_promise(count, 1, self.left)?;
        self.left -= count as u64;
        Ok(())
    }

    fn tag(&mut self) -> Result<Tag> {
        let padding = std::mem::take(&mut self.padding);
        self.skip(padding)?;
        self.spend(8)?;
        let word = if self.big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        let (first, second) = (word(bytes(&mut self.input)?), bytes(&mut self.input)?);
        match first >> 16 {
            0 => {
                let size = word(second) as usize;
                check_promise(size, 1, self.left)?;
                Ok(Tag { code: first, size, inline: None })
            }
            size @ 1..=4 => {
                Ok(Tag { code: first & 0xffff, size: size as usize, inline: Some(second) })
            }
            _ => bail!(Format, "the file is damaged: an element has an impossible size"),
        }
    }

    /// Gives the numbers under a tag to `read`, with their type and count.
    fn numbers<T>(
        &mut self,
        tag: Tag,
        read: impl FnOnce(Element, &mut dyn Read, usize, Budget) -> Result<T>,
    ) -> Result<T> {
        let (kind, size) = match tag.code {
            1 => (Kind::Signed, 1),
            2 | 16 => (Kind::Unsigned, 1),
            3 => (Kind::Signed, 2),
            4 => (Kind::Unsigned, 2),
            5 => (Kind::Signed, 4),
            6 => (Kind::Unsigned, 4),
            7 => (Kind::Float, 4),
            9 => (Kind::Float, 8),
            12 => (Kind::Signed, 8),
            13 => (Kind::Unsigned, 8),
            code => bail!(Format, "the file is damaged: numbers cannot have the type {code}"),
        };
        if !tag.size.is_multiple_of(size) {
            bail!(Format, "the file is damaged: an element ends inside a number");
        }
        let element = Element { kind, size, big_endian: self.big_endian };
        if let Some(inline) = tag.inline {
            return read(element, &mut Cursor::new(inline), tag.size / size, self.budget);
        }
        self.spend(tag.size)?;
        self.padding = tag.size.next_multiple_of(8) - tag.size;
        read(element, &mut self.input, tag.size / size, self.budget)
    }

    fn indices(&mut self, most_bytes: usize) -> Result<Vec<usize>> {
        let tag = self.tag()?;
        if tag.size > most_bytes {
            bail!(Format, "the file is damaged: a name or shape is {} bytes long", tag.size);
        }
        self.numbers(tag, Element::indices)
    }

    fn text(&mut self) -> Result<Vec<u8>> {
        Ok(self.indices(MAX_LABEL)?.into_iter().map(|code| code as u8).collect())
    }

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
                self.skip(size)?;
            }
            if self.tag()?.size == 0 {
                bail!(Shape, "its field {} is empty", quoted(field));
            }
            variable = self.variable()?;
        }
        match variable.class {
            CLASS_SPARSE => self.sparse(&variable),
            6..=15 => self.dense(&variable),
            CLASS_STRUCT => bail!(
                InvalidArgument,
                "it is a structure with the fields {}: pick one as FILE.mat:NAME.FIELD",
                abridge(self.fields(&variable)?.iter().map(|field| terminal(field)))
            ),
            _ => bail!(Unsupported, "it holds no matrix of numbers ({})", variable.kind()),
        }
    }

    fn fields(&mut self, variable: &Variable) -> Result<Vec<String>> {
        if variable.class != CLASS_STRUCT || variable.axes.iter().any(|&axis| axis != 1) {
            bail!(Unsupported, "it is not a single structure: save the matrix as a variable");
        }
        let width = self.indices(8)?.first().copied().unwrap_or(0).max(1);
        let name =
            |slot: &[u8]| slot.iter().take_while(|&&c| c != 0).map(|&c| char::from(c)).collect();
        Ok(self.text()?.chunks(width).map(name).collect())
    }

    fn dense(&mut self, variable: &Variable) -> Result<Array> {
        let (rows, cols) = matrix_shape(&variable.axes)?;
        let tag = self.tag()?;
        check_promise(rows, cols, tag.size as u64)?;
        let values = self.values(tag, variable)?;
        if values.len() != rows * cols {
            bail!(Format, "it is {rows} × {cols} but holds {} numbers", values.len());
        }
        Ok(Array { rows, cols, layout: Layout::ColMajor, values })
    }

    fn sparse(&mut self, variable: &Variable) -> Result<Array> {
        let (rows, cols) = matrix_shape(&variable.axes)?;
        let row_of = self.indices(usize::MAX)?;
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
