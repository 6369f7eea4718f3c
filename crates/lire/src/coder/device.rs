//! Where a coder runs.

use std::fmt;
use std::str::FromStr;

use lire_core::{Context, Error, Problem, Recover, Recovery, Result, Scalar, bail};

use crate::Method;

/// Where a [`Coder`](crate::Coder) runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Device {
    /// The processor's cores, by the name `"cpu"`.
    #[default]
    Cpu,
    /// The first of [`devices`](crate::devices), by the name `"gpu"`. It needs the feature `gpu`, and has
    /// `omp` and `omp+lire` for real numbers. Each signal gets the support that the CPU would give it.
    #[cfg(feature = "gpu")]
    Gpu,
}

impl Device {
    /// As [`Recover::recover_each_with`], on this device.
    ///
    /// ```
    /// use lire::{Context, Design, Device, Problem};
    ///
    /// let design = Design::from_fn(2, 2, |row, col| f64::from(row == col))?;
    /// let problem = Problem::with_signals(&design, &[0.0, 3.0, 2.0, 0.0], 2)?;
    /// let found = Device::Cpu.recover_each(&"omp".parse()?, &problem, &mut Context::new())?;
    /// assert_eq!(found[0].support().as_slice(), [1]);
    /// # Ok::<(), lire::Error>(())
    /// ```
    pub fn recover_each<T: Scalar>(
        self,
        method: &Method,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Vec<Recovery<T>>> {
        match self {
            Self::Cpu => method.recover_each_with(problem, context),
            #[cfg(feature = "gpu")]
            Self::Gpu => {
                super::gpu::OnGpu::new(method, problem, context)?.recover_each(problem, context)
            }
        }
    }
}

impl FromStr for Device {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "cpu" => Ok(Self::Cpu),
            #[cfg(feature = "gpu")]
            "gpu" => Ok(Self::Gpu),
            #[cfg(not(feature = "gpu"))]
            "gpu" => bail!(Unsupported, "the device \"gpu\" needs lire's cargo feature `gpu`"),
            _ => bail!(Unsupported, "the device is {name:?}, but must be \"cpu\" or \"gpu\""),
        }
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cpu => f.write_str("cpu"),
            #[cfg(feature = "gpu")]
            Self::Gpu => f.write_str("gpu"),
        }
    }
}
