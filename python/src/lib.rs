//! `simfirst._native`, under the typed Python package. It converts, and calls the library.

mod card;
mod configuration;
mod error;
#[cfg(unix)]
mod service;
mod source;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<card::Card>()?;
    module.add_class::<configuration::Configuration>()?;
    #[cfg(unix)]
    module.add_class::<service::Service>()?;
    Ok(())
}
