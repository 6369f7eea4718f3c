//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use lire_core::{Error, ErrorKind, Result, bail};
use same_file::Handle;

use crate::paths::{STANDARD_INPUT, locate, shown};

/// A file to write later, checked now so that no work is lost to a mistyped path.
///
/// ```
/// let folder = tempfile::tempdir()?;
/// let output = lire_output::Output::new(folder.path().join("answer.csv"), &["design.csv"])?;
/// output.write(|file| writeln!(file, "index,coefficient"))?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Output {
    /// Where the file goes, links followed.
    path: PathBuf,
    shown: String,
}

impl Output {
    /// Checks that `path` can be written and is none of `inputs`, where `-` is standard input
    /// and `file.mat:A` is a part of `file.mat`.
    ///
    /// # Errors
    /// If it is an input under any name, a folder or read-only, or its folder takes no new file.
    pub fn new(path: impl AsRef<Path>, inputs: &[impl AsRef<Path>]) -> Result<Self> {
        let path = path.as_ref();
        let output = Self {
            path: fs::canonicalize(path).unwrap_or_else(|_| path.to_owned()),
            shown: shown(path),
        };
        let is_this = |input: &Path| {
            let handle = match locate(input).0 {
                file if file == Path::new(STANDARD_INPUT) => Handle::stdin(),
                file if file.is_file() => Handle::from_path(file),
                _ => return false,
            };
            matches!((handle, Handle::from_path(path)), (Ok(a), Ok(b)) if a == b)
        };
        let refusal = match fs::metadata(path) {
            Ok(found) if found.is_dir() => Some("is a folder"),
            Ok(found) if !found.is_file() => return Ok(output),
            Ok(_) if inputs.iter().any(|input| is_this(input.as_ref())) => Some("is an input"),
            Ok(found) if found.permissions().readonly() => Some("is read-only"),
            _ => None,
        };
        if let Some(refusal) = refusal {
            bail!(InvalidArgument, "{} {refusal}: write to another file", output.shown);
        }
        output.draft().map_err(|error| output.failure(error))?;
        Ok(output)
    }

    /// Whether writing goes through a draft: false for a device or a pipe, which may block.
    pub fn is_drafted(&self) -> bool {
        fs::metadata(&self.path).ok().is_none_or(|found| found.is_file())
    }

    /// Writes a draft beside the file, then puts it in the file's place. A device or a pipe is
    /// written directly.
    ///
    /// # Errors
    /// If `content` or the system fails. The draft is then removed, and any old file is intact.
    pub fn write(&self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let fill = |file: &File| {
            let mut buffered = BufWriter::new(file);
            content(&mut buffered)?;
            buffered.flush()
        };
        let attempt = || {
            if !self.is_drafted() {
                return fill(&File::options().write(true).open(&self.path)?);
            }
            let draft = self.draft()?;
            if let Ok(old) = fs::metadata(&self.path) {
                draft.as_file().set_permissions(old.permissions())?;
            }
            fill(draft.as_file())?;
            draft.as_file().sync_all()?;
            draft.persist(&self.path).map(drop).map_err(|failure| failure.error)
        };
        attempt().map_err(|error| self.failure(error))
    }

    fn draft(&self) -> io::Result<tempfile::NamedTempFile> {
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty());
        // Opened by hand, the draft gets a new file's usual permissions and not private ones.
        let create = |path: &Path| File::create_new(path);
        tempfile::Builder::new().prefix(".lire-").make_in(folder.unwrap_or(Path::new(".")), create)
    }

    fn failure(&self, error: io::Error) -> Error {
        Error::new(ErrorKind::Io, format!("cannot write {}: {error}", self.shown))
            .with_source(error)
    }
}
