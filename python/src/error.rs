//! The library's errors as the exceptions of `simfirst.errors`.

use std::fmt::Display;
use std::io;

use pyo3::{PyErr, import_exception};
use simfirst::merge::LookupError;
use simfirst::{Error, card};

import_exception!(simfirst.errors, InputError);
import_exception!(simfirst.errors, CardError);
import_exception!(simfirst.errors, StoreError);
import_exception!(simfirst.errors, NoValueError);

pub(crate) fn input(problem: impl Display) -> PyErr {
    InputError::new_err(problem.to_string())
}

pub(crate) fn raised(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    match &error {
        Error::Io { source, .. } => io::Error::new(source.kind(), error.to_string()).into(),
        Error::Card(card::Error::Incomplete(_) | card::Error::TooLarge(_)) => input(error),
        Error::Card(_) | Error::Write(_) | Error::UnsafeEdit { .. } => {
            CardError::new_err(error.to_string())
        }
        Error::Store(_) => StoreError::new_err(error.to_string()),
        _ => input(error),
    }
}

pub(crate) fn missed(error: LookupError) -> PyErr {
    match error {
        LookupError::NoValue(_) | LookupError::NoObject { .. } => {
            NoValueError::new_err(error.to_string())
        }
        _ => input(error),
    }
}
