//! Resolving a card and the ME's side, and looking values up.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use simfirst::mo::NodeDef;
use simfirst::{Device, MeSource, Options, Policy, Value};

use crate::card::Card;
use crate::error::{input, missed, raised};
use crate::source::{self, Source};

#[pyclass(frozen)]
pub(crate) struct Configuration(simfirst::Configuration);

/// The value, its source, what the USIM and the ME state, the rule, its reason, and the clause.
type Explanation =
    (Py<PyAny>, String, Option<Py<PyAny>>, Option<Py<PyAny>>, String, String, String);

#[pymethods]
impl Configuration {
    #[new]
    fn new(
        python: Python<'_>,
        card: Option<&Card>,
        me: Vec<Source>,
        policy: &str,
    ) -> PyResult<Self> {
        let (mut device, mut options) = (Device::new(), Options::default());
        let chosen = Policy::ALL.iter().find(|known| known.name() == policy);
        options.policy = *chosen.ok_or_else(|| input("the policy is leaf, list or object"))?;
        if let Some(card) = card {
            let terminal = device.insert_card(card.shared.clone());
            card.keys.iter().for_each(|&(which, key)| terminal.set_key(which, key));
        }
        let me = match &me[..] {
            [Source::Path(path)] if path.exists() => MeSource::open(path, None),
            _ => source::load(me).map(MeSource::Documents),
        };
        device.set_me(me.map_err(raised)?);
        python.detach(move || device.resolve_with(&options)).map(Configuration).map_err(raised)
    }

    fn explain(
        &self,
        python: Python<'_>,
        mo: &str,
        id: Option<&str>,
        path: &str,
    ) -> PyResult<Explanation> {
        let mo: simfirst::Mo = mo.parse().map_err(input)?;
        let def: &NodeDef = mo.root().at(path).map_err(input)?;
        let parameter = self.0.object(mo, id).and_then(|it| it.parameter(path)).map_err(missed)?;
        let stated = |side| parameter.stated_by(side).map(|it| to_python(python, it)).transpose();
        Ok((
            to_python(python, parameter.value())?,
            parameter.source().name().into(),
            stated(simfirst::Source::Usim)?,
            stated(simfirst::Source::Me)?,
            parameter.rule().label().into(),
            parameter.rule().reason().into(),
            mo.reference(def),
        ))
    }

    fn json(&self) -> PyResult<Vec<u8>> {
        let mut json = Vec::new();
        self.0.write_json(&mut json)?;
        Ok(json)
    }

    /// What makes a value take no part.
    fn errors(&self) -> Vec<String> {
        self.0
            .diagnostics
            .iter()
            .filter(|found| found.is_error())
            .map(ToString::to_string)
            .collect()
    }
}

fn to_python(python: Python<'_>, value: &Value) -> PyResult<Py<PyAny>> {
    match value {
        Value::Int(number) => number.into_py_any(python),
        Value::Text(text) => text.into_py_any(python),
        Value::Bytes(bytes) => bytes.as_slice().into_py_any(python),
        other => other.get::<bool>().into_py_any(python),
    }
}
