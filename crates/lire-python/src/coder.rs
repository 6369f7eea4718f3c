//! A coder that outlives the call, and its answers as plain arrays.

use std::ops::Range;

use lire::{Coder, Codes, Complex32, Complex64, Context, Design, Device, Method, Scalar, Status};
use numpy::ndarray::{ArrayView2, ArrayViewMut1, s};
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use pythonize::depythonize;
use self_cell::self_cell;

use crate::design::{Matrix, scalar_code};
use crate::job;
use crate::number::Number;
use crate::settings::{Settings, refusal};

/// A kernel gets through this many entries of the design, times its signals, too soon for Ctrl-C to
/// matter, and a thread to wait for that would cost more than the work.
const BRIEF_WORK: usize = 1 << 20;
/// Each status goes to Python as its place here.
const STATUSES: [Status; 4] =
    [Status::Converged, Status::Stalled, Status::IterationLimit, Status::TimeLimit];

/// Everything that makes a coder, but the design.
struct Recipe {
    settings: Settings,
    method: Method,
    device: Device,
}

impl Recipe {
    fn coder<'a, T: Scalar>(&'a self, design: &'a Design<'a, T>) -> Coder<'a, T> {
        let coder = Coder::new(design).method(self.method.clone()).device(self.device);
        coder.constrain(|problem| self.settings.constrain(problem))
    }
}

/// A coder with its own copy of a dense design.
trait Kept: Send + Sync {
    fn encode<'py>(&self, call: &Call<'_, 'py>) -> PyResult<Bound<'py, PyTuple>>;
}

macro_rules! kept {
    ($module:ident, $scalar:ty) => {
        mod $module {
            use super::*;

            type Borrower<'a> = Coder<'a, $scalar>;
            self_cell!(
                struct Cell {
                    owner: (Recipe, Design<'static, $scalar>),
                    #[not_covariant]
                    dependent: Borrower,
                }
            );

            pub(super) fn keep(
                matrix: &Bound<'_, PyAny>,
                recipe: Recipe,
            ) -> PyResult<Box<dyn Kept>> {
                let design = owned_design(matrix)?;
                let cell = Cell::new((recipe, design), |(recipe, design)| recipe.coder(design));
                cell.with_dependent(|(recipe, _), coder| prepare(matrix.py(), coder, recipe))?;
                Ok(Box::new(cell))
            }

            impl Kept for Cell {
                fn encode<'py>(&self, call: &Call<'_, 'py>) -> PyResult<Bound<'py, PyTuple>> {
                    self.with_dependent(|(recipe, design), coder| {
                        call.on_kept(coder, design, recipe)
                    })
                }
            }
        }
    };
}
kept!(real32, f32);
kept!(real64, f64);
kept!(complex32, Complex32);
kept!(complex64, Complex64);

fn owned_design<T: Number>(matrix: &Bound<'_, PyAny>) -> PyResult<Design<'static, T>> {
    let ((rows, cols), values): (_, PyReadonlyArray1<T>) =
        (matrix.getattr("shape")?.extract()?, matrix.getattr("values")?.extract()?);
    let values = values.as_slice()?;
    Design::from_fn(rows, cols, |row, col| values[col * rows + row]).map_err(refusal)
}

fn prepare<T: Scalar>(py: Python<'_>, coder: &Coder<'_, T>, recipe: &Recipe) -> PyResult<()> {
    job::run(py, recipe.settings.context(), None, |context, _| coder.prepare(context).map(drop))
}

enum Held {
    Dense(Box<dyn Kept>),
    /// Any other design is borrowed from Python, and so is prepared at each call.
    Borrowed(Py<PyAny>, Box<Recipe>),
}

/// What Python's `Coder` keeps for one scalar.
#[pyclass(frozen, module = "lire._lire")]
pub struct Engine(Held);

#[pymethods]
impl Engine {
    #[new]
    fn new(
        matrix: &Bound<'_, PyAny>,
        settings: Settings,
        options: &Bound<'_, PyAny>,
        device: &str,
    ) -> PyResult<Self> {
        let method: Method = depythonize(options).map_err(refusal)?;
        let recipe = Recipe { settings, method, device: device.parse().map_err(refusal)? };
        recipe.method.check().map_err(refusal)?;
        if matrix.getattr("kind")?.extract::<String>()? != "col_major" {
            in_its_scalar!(check_borrowed(matrix, &recipe))?;
            return Ok(Self(Held::Borrowed(matrix.clone().unbind(), Box::new(recipe))));
        }
        let keep = match scalar_code(matrix)? {
            'f' => real32::keep,
            'F' => complex32::keep,
            'D' => complex64::keep,
            _ => real64::keep,
        };
        Ok(Self(Held::Dense(keep(matrix, recipe)?)))
    }

    /// The signals are the columns of an array with any strides.
    fn encode<'py>(
        &self,
        signals: &Bound<'py, PyAny>,
        observer: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyTuple>> {
        let call = &Call { signals, observer: observer.as_ref() };
        match &self.0 {
            Held::Dense(kept) => kept.encode(call),
            Held::Borrowed(matrix, recipe) => {
                in_its_scalar!(encode_borrowed(matrix.bind(signals.py()), recipe, call))
            }
        }
    }
}

type Reader<'r, T> = &'r (dyn Fn(Range<usize>, &mut [T]) + Sync);
/// Codes so many signals, which it reads for itself.
type Encoder<'e, T> = &'e dyn Fn(usize, Reader<'_, T>) -> PyResult<Codes<T>>;

struct Call<'c, 'py> {
    signals: &'c Bound<'py, PyAny>,
    observer: Option<&'c Py<PyAny>>,
}

impl<'py> Call<'_, 'py> {
    fn on_kept<T: Number>(
        &self,
        coder: &Coder<'_, T>,
        design: &Design<'_, T>,
        recipe: &Recipe,
    ) -> PyResult<Bound<'py, PyTuple>> {
        let py = self.signals.py();
        self.answer(&|count, read| {
            let encode = |context: &mut Context| coder.encode_from(count, read, context);
            let mut context = recipe.settings.context();
            let is_brief = count.saturating_mul(design.rows() * design.cols()) <= BRIEF_WORK;
            if is_brief
                && self.observer.is_none()
                && coder.prepare(&mut context).map_err(refusal)?
            {
                return py.detach(|| encode(&mut context.threads(1))).map_err(refusal);
            }
            job::run(py, context, self.observer, |context, _| encode(context))
        })
    }

    /// Lends `work` the signals, which are converted block by block, and converts its answer.
    fn answer<T: Number>(&self, work: Encoder<'_, T>) -> PyResult<Bound<'py, PyTuple>> {
        macro_rules! read_as {
            ($($element:ty: $convert:expr),*) => {$(
                if let Ok(array) = self.signals.cast::<PyArray2<$element>>() {
                    let array = array.try_readonly()?;
                    let all = array.as_array();
                    let read = |range: Range<usize>, out: &mut [T]| {
                        copy_signals(all.slice(s![.., range]), $convert, out)
                    };
                    return to_tuple(self.signals.py(), work(all.ncols(), &read)?);
                }
            )*};
        }
        read_as!(
            f64: Scalar::cast, f32: Scalar::cast, Complex64: Scalar::cast, Complex32: Scalar::cast,
            u8: exactly, i16: exactly, u16: exactly, i32: exactly,
            i64: |whole| T::from_f64(whole as f64)
        );
        Err(PyTypeError::new_err("the signals are not a matrix of a type that the engine reads"))
    }
}

fn exactly<T: Scalar>(whole: impl Into<f64>) -> T {
    T::from_f64(whole.into())
}

/// Copies the signals one after another, in the order in which they lie in memory.
fn copy_signals<E: Copy, T>(signals: ArrayView2<'_, E>, convert: impl Fn(E) -> T, out: &mut [T]) {
    let rows = signals.nrows();
    if signals.strides()[0].abs() <= signals.strides()[1].abs() {
        for (signal, out) in signals.columns().into_iter().zip(out.chunks_mut(rows)) {
            ArrayViewMut1::from(out).zip_mut_with(&signal, |to, &from| *to = convert(from));
        }
    } else {
        for (row, values) in signals.rows().into_iter().enumerate() {
            let places = out[row..].iter_mut().step_by(rows);
            places.zip(values).for_each(|(to, &from)| *to = convert(from));
        }
    }
}

fn check_borrowed<T: Number>(matrix: &Bound<'_, PyAny>, recipe: &Recipe) -> PyResult<()> {
    let (py, matrix) = (matrix.py(), Matrix::<T>::read(matrix)?);
    let source = matrix.source()?;
    job::run(py, recipe.settings.context(), None, |context, caller| {
        recipe.coder(&source.design(caller)?).prepare(context).map(drop)
    })
}

fn encode_borrowed<'py, T: Number>(
    matrix: &Bound<'py, PyAny>,
    recipe: &Recipe,
    call: &Call<'_, 'py>,
) -> PyResult<Bound<'py, PyTuple>> {
    let (py, matrix) = (matrix.py(), Matrix::<T>::read(matrix)?);
    let source = matrix.source()?;
    call.answer(&|count, read| {
        job::run(py, recipe.settings.context(), call.observer, |context, caller| {
            recipe.coder(&source.design(caller)?).encode_from(count, read, context)
        })
    })
}

/// In the order that `_coder.py` unpacks.
fn to_tuple<T: Number>(py: Python<'_>, codes: Codes<T>) -> PyResult<Bound<'_, PyTuple>> {
    let place = |status| STATUSES.iter().position(|known| known == status).unwrap_or(0) as u8;
    let statuses = PyArray1::from_iter(py, codes.statuses().iter().map(place));
    let intercepts = PyArray1::from_slice(py, codes.intercepts());
    let residual_norms = PyArray1::from_slice(py, codes.residual_norms());
    let in_doubt = codes.statuses().iter().any(|&status| status != Status::Converged);
    let rest = (in_doubt, codes.notes().to_vec(), codes.by_kernel(), codes.by_gpu());
    let (starts, features, values) = codes.into_csc();
    let [starts, features] = [starts, features].map(|indices| PyArray1::from_vec(py, indices));
    (starts, features, PyArray1::from_vec(py, values), intercepts, residual_norms, statuses, rest)
        .into_pyobject(py)
}

/// The fields of each `Adapter`.
#[pyfunction]
fn devices(py: Python<'_>) -> Vec<(String, &'static str, &'static str, bool)> {
    let fields = |one: lire::Adapter| (one.name().into(), one.kind(), one.backend(), one.has_f64());
    py.detach(lire::devices).into_iter().map(fields).collect()
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("STATUSES", STATUSES.map(Status::as_str))?;
    module.add_function(wrap_pyfunction!(devices, module)?)?;
    module.add_class::<Engine>()
}
