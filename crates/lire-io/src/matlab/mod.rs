//! MATLAB's files, and what their two formats share.

#[cfg(feature = "hdf5")]
mod hdf5;
mod level5;
mod stream;

use lire_core::{Result, bail};
use lire_table::text::abridge;

#[cfg(feature = "hdf5")]
pub(crate) use self::hdf5::read as read_hdf5;
pub(crate) use self::level5::read as read_level5;
use crate::binary::shape_text;
use crate::escape::{quoted, terminal};
use crate::names::find_part;

pub(crate) const HEADER: usize = 128;
const MAX_VARIABLES: usize = 10_000;

/// Whether the file that starts so is big-endian, or `None` if it is no MAT-file of level 5.
pub(crate) fn byte_order(head: &[u8]) -> Option<bool> {
    match head.get(HEADER - 4..HEADER)? {
        [0, 1, b'I', b'M'] => Some(false),
        [1, 0, b'M', b'I'] => Some(true),
        _ => None,
    }
}

/// The position of the variable that is `wanted`, or of the only one. `describe` gives a variable's
/// shape and kind.
fn choose<'a>(
    names: &[String],
    wanted: Option<&str>,
    describe: impl Fn(usize) -> (Vec<usize>, &'a str),
) -> Result<usize> {
    let summary = |at: usize| {
        let (axes, kind) = describe(at);
        format!("{} ({})", quoted(&names[at]), format!("{} {kind}", shape_text(&axes)).trim_start())
    };
    match (wanted, names.len()) {
        (Some(name), _) => find_part("variable", names, name),
        (None, 0) => bail!(Shape, "it holds no variables"),
        (None, 1) => Ok(0),
        (None, count) => bail!(
            InvalidArgument,
            "it holds the variables {}: pick one as FILE.mat:NAME",
            abridge((0..count).map(summary))
        ),
    }
}

fn ask_for_field<T>(fields: &[String]) -> Result<T> {
    bail!(
        InvalidArgument,
        "it is a structure with the fields {}: pick one as FILE.mat:NAME.FIELD",
        abridge(fields.iter().map(|field| terminal(field)))
    )
}

fn refuse_kind<T>(kind: &str) -> Result<T> {
    bail!(Unsupported, "it holds no matrix of numbers ({kind})")
}

fn refuse_field<T>() -> Result<T> {
    bail!(Unsupported, "it is not a single structure: save the matrix as a variable")
}

fn refuse_count<T>() -> Result<T> {
    bail!(Limit, "it holds more than the limit of {MAX_VARIABLES} variables")
}
