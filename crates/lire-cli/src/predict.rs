//! `predict`: from a saved model and new rows to predictions, a chunk at a time.

use std::io::{self, Read, Write};
use std::path::Path;

use lire::{DataFrame, Error, ErrorKind, Kind, Model, Predictor, Result};
use lire_core::bail;
use lire_io::{Output, escape};

use crate::args::{Format, Predict, refuse};
use crate::console::{self, say};
use crate::report::PredictionWriter;
use crate::resources::require_memory;

/// A model in memory takes up to about this many times its file.
const MODEL_GROWTH: u64 = 4;

pub fn run(args: &Predict) -> Result<()> {
    if args.resources.time_limit.is_some() {
        refuse("predict has no search for --time-limit to cut short", "predict");
    }
    let format = match (&args.output, args.json) {
        (Some((_, Format::Csv)), true) => {
            refuse("--json cannot be written to a .csv file", "predict")
        }
        (Some((_, format)), _) => *format,
        (None, true) => Format::Json,
        (None, false) => Format::Csv,
    };
    let inputs = [&args.model, &args.table];
    let file = args.output.as_ref().map(|(path, _)| Output::new(path, &inputs)).transpose()?;
    let place = escape::terminal(&args.model.display().to_string());
    let model = load(&args.model, args.resources.memory()).map_err(|error| error.at(place))?;
    let predictor = model.predictor().interval(args.interval);
    let mut predictor =
        args.reading.missing(args.missing).into_iter().fold(predictor, Predictor::missing);

    // The writer can only fail as input and output do, so the real cause waits here.
    let mut failure = None;
    let content = |out: &mut dyn Write| {
        let mut writer = PredictionWriter::new(out, &model, format);
        let mut written = Ok(());
        let outcome = each_chunk(args, &model, &mut |chunk| {
            chunk.notes().iter().for_each(|note| say("note", note));
            written = writer.write(&predictor.predict(&chunk)?, chunk.row_labels());
            if written.is_err() {
                bail!(Io, "the output failed");
            }
            Ok(())
        });
        written?;
        failure = outcome.err();
        failure.as_ref().map_or(Ok(()), |_| Err(io::Error::other("the input failed")))
    };
    let delivered = match &file {
        Some(file) => console::save(file, content),
        None => console::print(content),
    };
    failure.map_or(delivered, Err)?;
    predictor.notes().iter().for_each(|note| say("note", note));
    Ok(())
}

fn load(path: &Path, memory: u64) -> Result<Model> {
    let failure =
        |error: io::Error| Error::new(ErrorKind::Io, format!("cannot read the model: {error}"));
    let (mut bytes, most) = (Vec::new(), memory / MODEL_GROWTH);
    let file = std::fs::File::open(path).map_err(failure)?;
    file.take(most + 1).read_to_end(&mut bytes).map_err(failure)?;
    require_memory(MODEL_GROWTH * bytes.len() as u64, memory)?;
    match str::from_utf8(&bytes) {
        Ok(text) => Model::from_json(text),
        // It ends inside a character, so the JSON before that shows it to be cut off.
        Err(error) if error.error_len().is_none() => {
            Model::from_json(&String::from_utf8_lossy(&bytes))
        }
        Err(_) => bail!(Format, "it is not a saved model, which is JSON in UTF-8"),
    }
}

fn each_chunk(
    args: &Predict,
    model: &Model,
    each: &mut dyn FnMut(DataFrame) -> Result<()>,
) -> Result<()> {
    let reader = args.reading.first_file(args.resources.memory());
    // Columns without names are known by their place, which takes all of them.
    if model.is_positional() {
        return each(reader.read_frame(&args.table)?);
    }
    let variables = model.encoding().variables().iter();
    let kinds = variables.map(|one| if one.is_text() { Kind::Text } else { Kind::Numbers });
    let wanted: Vec<_> = model.columns().into_iter().zip(kinds.chain([Kind::Numbers])).collect();
    reader.read_chunks(&args.table, &wanted, each)
}
