//! A model of a table, behind Python's `Model`.

use std::path::PathBuf;

use lire::{Context, DataFrame, Missing, ModelBuilder, Predictions, Predictor};
use lire_io::Reader;
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pythonize::{depythonize, pythonize};

use crate::answer::{self, set};
use crate::job::{self, exception};
use crate::posterior;
use crate::settings::{Resources, refusal};
use crate::table::Table;

type Values<'py> = Bound<'py, PyArray1<f64>>;

#[derive(FromPyObject)]
enum Rows<'py> {
    Table(PyRef<'py, Table>),
    File(PathBuf),
}

#[pyclass(frozen, module = "lire._lire")]
struct Model(lire::Model);

#[pymethods]
impl Model {
    #[new]
    fn new(saved: &str) -> PyResult<Self> {
        lire::Model::from_json(saved).map(Self).map_err(refusal)
    }

    /// `settings` is the stored form of a [`ModelBuilder`].
    #[staticmethod]
    fn fit(
        table: &Table,
        settings: &Bound<'_, PyAny>,
        resources: Resources,
        observer: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let builder: ModelBuilder = depythonize(settings).map_err(refusal)?;
        job::run(settings.py(), resources.context(), observer.as_ref(), |context, _| {
            builder.fit_with(&table.0, context).map(Self)
        })
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        py.detach(|| lire::Model::load(path)).map(Self).map_err(|error| exception(py, &error))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(path)).map_err(|error| exception(py, &error))
    }

    /// Its summary, with what else Python shows or needs.
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let model = &self.0;
        let fields = pythonize(py, &model.summary())?.cast_into::<PyDict>()?;
        set!(fields, columns = model.columns(), offset = model.offset(), saved = model.to_json());
        set!(fields, is_positional = model.is_positional(), features = model.feature_names());
        if let Some(found) = model.recovery() {
            set!(fields, recovery = answer::to_dict(py, found, model.method())?);
        }
        if let Some(found) = model.posterior() {
            set!(fields, posterior = posterior::to_dict(py, found)?);
        }
        Ok(fields)
    }

    /// The values, the probabilities and the intervals' two ends, each empty if there are none, and
    /// then the notes.
    fn predict<'py>(
        &self,
        py: Python<'py>,
        rows: Rows<'py>,
        level: Option<f64>,
        missing: Option<&str>,
    ) -> PyResult<([Values<'py>; 4], Vec<String>)> {
        let missing = missing.map(str::parse::<Missing>).transpose().map_err(refusal)?;
        let predictor = self.0.predictor().interval(level);
        let mut predictor = missing.into_iter().fold(predictor, Predictor::missing);
        let (mut all, mut notes) = (<[Vec<f64>; 4]>::default(), Vec::new());
        let mut each = |part: &DataFrame| {
            notes.extend_from_slice(part.notes());
            predictor.predict(part).map(|found| append(&mut all, &found))
        };
        match rows {
            Rows::Table(table) => {
                let table = &table.0;
                job::run(py, Context::new(), None, |_, _| each(table))
            }
            Rows::File(path) => job::run(py, Context::new(), None, |context, _| {
                let wanted = self.0.column_kinds();
                Reader::new()
                    .read_chunks(path, &wanted, |part| context.out_of_time().and(each(&part)))
            }),
        }?;
        notes.extend(predictor.notes());
        Ok((all.map(|values| PyArray1::from_vec(py, values)), notes))
    }
}

fn append(all: &mut [Vec<f64>; 4], found: &Predictions) {
    let parts = [Some(found.values()), found.probabilities(), found.lower(), found.upper()];
    all.iter_mut().zip(parts).for_each(|(all, part)| all.extend(part.unwrap_or_default()));
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Model>()
}
