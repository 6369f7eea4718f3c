//! The tagged elements of which a level 5 file is made.

use std::io::{Cursor, ErrorKind, Read, Seek, SeekFrom};

use flate2::read::ZlibDecoder;
use lire_core::{Result, bail};

use crate::binary::{Element, Kind, MAX_DEFLATE_RATIO, bytes, check_promise, drain};
use crate::budget::{Budget, unreadable};

/// Names and lists of dimensions are far shorter than this.
const MAX_LABEL: usize = 1 << 16;
/// Cells and structures lie within each other no deeper than this.
const MAX_DEPTH: usize = 100;
/// Octave counts four bytes too many for each text of three or four, so a variable may claim this many
/// more than its file has.
const MOST_OVERSTATED: u64 = 1 << 12;

const TAG_MATRIX: u32 = 14;
const TAG_COMPRESSED: u32 = 15;

/// The tag of a data element.
pub(super) struct Tag {
    pub code: u32,
    pub size: usize,
    /// Up to four bytes may be stored in the tag itself.
    inline: Option<[u8; 4]>,
}

/// The elements of one variable.
pub(super) struct Stream<'a> {
    input: Box<dyn Read + 'a>,
    /// The most bytes that can follow.
    left: u64,
    /// Padding owed before the next tag.
    padding: usize,
    big_endian: bool,
    pub is_compressed: bool,
    pub budget: Budget,
}

impl<'a> Stream<'a> {
    /// The variable at `offset`, and the offset of the next.
    pub fn open(
        file: &'a mut (impl Read + Seek),
        offset: u64,
        length: u64,
        big_endian: bool,
        budget: Budget,
    ) -> Result<(Self, u64)> {
        file.seek(SeekFrom::Start(offset)).map_err(unreadable)?;
        let input = Box::new(file);
        let left = length - offset + MOST_OVERSTATED;
        let mut stream = Self { input, left, padding: 0, big_endian, is_compressed: false, budget };
        let mut tag = stream.tag()?;
        let stored = tag.size as u64;
        stream.input = Box::new(stream.input.take(stored));
        if tag.code == TAG_COMPRESSED {
            stream.input = Box::new(ZlibDecoder::new(stream.input));
            stream.is_compressed = true;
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
        if drain(self.input.by_ref().take(count as u64))? < count as u64 {
            return Err(unreadable(ErrorKind::UnexpectedEof.into()));
        }
        Ok(())
    }

    /// Passes over a matrix whose tag has been read. It goes by the elements within, as the `size`
    /// of the whole may be overstated.
    pub fn skip_matrix(&mut self, size: usize, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH {
            bail!(Limit, "it has cells or structures more than {MAX_DEPTH} deep");
        }
        let mut counted = 0;
        while counted + 8 <= size {
            counted += 8;
            match self.tag()? {
                Tag { inline: Some(_), .. } => {}
                Tag { code: TAG_MATRIX, size, .. } => {
                    self.skip_matrix(size, depth + 1)?;
                    counted += size;
                }
                Tag { size, .. } => {
                    self.skip(size)?;
                    self.padding = size.next_multiple_of(8) - size;
                    counted += size + self.padding;
                }
            }
        }
        Ok(())
    }

    /// Passes over a whole variable, and returns by how many bytes it overstates its size.
    pub fn overstated(mut self) -> Result<u64> {
        self.skip_matrix(self.left as usize, 0)?;
        Ok(self.left.saturating_sub(self.padding as u64))
    }

    /// Reads on to the end, where a compressed stream verifies its checksum.
    pub fn finish(self) -> Result<()> {
        if drain(self.input.take(self.left + 1))? > self.left {
            bail!(Format, "the file is damaged: a variable is longer than it says");
        }
        Ok(())
    }

    fn spend(&mut self, count: usize) -> Result<()> {
        check_promise(count, 1, self.left)?;
        self.left -= count as u64;
        Ok(())
    }

    pub fn tag(&mut self) -> Result<Tag> {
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
    pub fn numbers<T>(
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

    pub fn indices(&mut self, most_bytes: usize) -> Result<Vec<usize>> {
        let tag = self.tag()?;
        if tag.size > most_bytes {
            bail!(Format, "the file is damaged: a name or shape is {} bytes long", tag.size);
        }
        self.numbers(tag, Element::indices)
    }

    pub fn text(&mut self) -> Result<Vec<u8>> {
        Ok(self.indices(MAX_LABEL)?.into_iter().map(|code| code as u8).collect())
    }
}
