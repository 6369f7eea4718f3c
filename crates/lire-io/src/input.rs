//! Where a file's bytes come from.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use flate2::bufread::GzDecoder;
use lire_core::{Error, ErrorKind, Result};
use lire_output::paths::STANDARD_INPUT;

use crate::budget::unreadable;

pub(crate) enum Input<'a> {
    Stored(Stored<'a>),
    /// It can be read only once.
    Pipe(Box<dyn Read + 'a>),
}

impl<'a> Input<'a> {
    pub fn open(path: &Path) -> Result<Self> {
        if path == Path::new(STANDARD_INPUT) {
            return Ok(Self::Pipe(Box::new(io::stdin().lock())));
        }
        let file = File::open(path).map_err(|error| {
            Error::new(ErrorKind::Io, format!("cannot open it: {error}")).with_source(error)
        })?;
        Ok(match file.metadata().map_err(unreadable)?.is_file() {
            true => Self::Stored(Stored::File(BufReader::new(file))),
            false => Self::Pipe(Box::new(file)),
        })
    }

    pub fn memory(content: impl Into<Cow<'a, [u8]>>) -> Self {
        Self::Stored(Stored::Memory(Cursor::new(content.into())))
    }

    /// Its first `count` bytes, and itself from its start.
    pub fn peek(mut self, count: usize) -> Result<(Vec<u8>, Self)> {
        let mut head = Vec::new();
        self.by_ref().take(count as u64).read_to_end(&mut head).map_err(unreadable)?;
        match &mut self {
            Self::Stored(stored) => stored.rewind().map_err(unreadable)?,
            Self::Pipe(_) => self = Self::Pipe(Box::new(Cursor::new(head.clone()).chain(self))),
        }
        Ok((head, self))
    }

    /// Its length in bytes, if that is known beforehand.
    pub fn length(&self) -> Result<Option<u64>> {
        match self {
            Self::Stored(stored) => stored.length().map(Some),
            Self::Pipe(_) => Ok(None),
        }
    }
}

impl Read for Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Stored(stored) => stored.read(buffer),
            Self::Pipe(pipe) => pipe.read(buffer),
        }
    }
}

/// One type for every input that can seek, so that each format's reader is compiled once.
pub(crate) enum Stored<'a> {
    File(BufReader<File>),
    Memory(Cursor<Cow<'a, [u8]>>),
}

impl Stored<'_> {
    pub fn length(&self) -> Result<u64> {
        match self {
            Self::File(file) => Ok(file.get_ref().metadata().map_err(unreadable)?.len()),
            Self::Memory(content) => Ok(content.get_ref().len() as u64),
        }
    }

    /// For the libraries that must own their input. Borrowed bytes are copied.
    #[cfg(any(feature = "columnar", feature = "hdf5"))]
    pub fn into_owned(self) -> Stored<'static> {
        match self {
            Self::File(file) => Stored::File(file),
            Self::Memory(content) => {
                Stored::Memory(Cursor::new(content.into_inner().into_owned().into()))
            }
        }
    }
}

impl Read for Stored<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.read(buffer),
            Self::Memory(content) => content.read(buffer),
        }
    }
}

impl Seek for Stored<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        match self {
            Self::File(file) => file.seek(to),
            Self::Memory(content) => content.seek(to),
        }
    }
}

/// Unpacks the members of a gzip file one after another. flate2's own `MultiGzDecoder` refuses the
/// zeros with which tapes and block devices pad them.
pub(crate) struct Gunzip<R>(Option<GzDecoder<BufReader<R>>>);

impl<R: Read> Gunzip<R> {
    pub fn new(input: R) -> Self {
        Self(Some(GzDecoder::new(BufReader::with_capacity(1 << 15, input))))
    }
}

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let more = skip_zeros(member.get_mut())?;
            self.0 = self.0.take().filter(|_| more).map(|done| GzDecoder::new(done.into_inner()));
        }
        Ok(0)
    }
}

/// Whether anything follows them.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let buffer = input.fill_buf()?;
        match buffer.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!buffer.is_empty()),
            zeros => input.consume(zeros),
        }
    }
}
