//! `predict`: from a saved model and new rows to predictions, a chunk at a time.

use std::io::{self, Write};

use lire::{DataFrame, Model, Predictor, Result};
use lire_core::bail;
use lire_io::Output;

use crate::args::{Format, Predict, refuse};
use crate::console::{self, say};
use crate::report::PredictionWriter;
use crate::signals;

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
    let model = Model::load_within(&args.model, args.resources.memory())?;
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
        Some(file) => signals::save(file, content),
        None => console::print(content),
    };
    failure.map_or(delivered, Err)?;
    predictor.notes().iter().for_each(|note| say("note", note));
    Ok(())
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
    reader.read_chunks(&args.table, &model.column_kinds(), each)
}
