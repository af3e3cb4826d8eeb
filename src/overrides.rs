//! Messages from a DM server, and the writes in them that the USIM makes void.

use crate::me_store::dm::{Message, Reply, Write};
use crate::merge::{Resolution, Source};
use crate::{Device, Error, Mo, Options, Value};

/// A write that the store took, and that has no effect because of the USIM.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Overridden {
    /// The write.
    pub write: Write,
    /// The value that the device uses in its place, if there is one.
    pub effective: Option<Value>,
}

impl Device {
    /// Runs a message from a DM server on the store, and finds the writes that the card overrides.
    /// The card is read first, so if it cannot be, nothing is changed.
    pub fn apply_dm(
        &mut self,
        message: &Message,
        server: &str,
        options: &Options,
    ) -> Result<(Reply, Vec<Overridden>), Error> {
        let mut sides = self.read_card(options)?;
        let reply = self.store()?.apply(message, server)?;
        let is_vetoed = |write: &Write| {
            write.mo == Mo::ProsePublicSafety
                && write.value.is_some()
                && options.is_prose_vetoed(sides.vetoes_prose)
        };
        let (vetoed, others): (Vec<_>, Vec<_>) =
            reply.writes.iter().partition(|write| is_vetoed(write));
        let others: Vec<_> = others
            .into_iter()
            .filter(|write| sides.usim.iter().any(|object| object.mo() == write.mo))
            .collect();
        let mut overridden: Vec<_> = vetoed
            .into_iter()
            .map(|write| Overridden { write: write.clone(), effective: None })
            .collect();
        if !others.is_empty() {
            self.read_me(options, &mut sides)?;
            let resolution = sides.resolve(options);
            overridden.extend(others.into_iter().filter_map(|write| find(write, &resolution)));
        }
        Ok((reply, overridden))
    }
}

/// A fragment goes into several objects, and has an effect if it has one in any.
fn find(write: &Write, resolution: &Resolution) -> Option<Overridden> {
    let objects = resolution.objects_of(write.mo).enumerate().filter(|(position, object)| {
        match write.mo.has_identity() {
            true => object.identity().union(&write.identity).is_some(),
            false => *position == write.position,
        }
    });
    let mut effective = None;
    for (_, object) in objects {
        let parameter = object.parameter(&write.path).ok();
        let is_void = match (&write.value, parameter) {
            (None, parameter) => {
                parameter.is_some_and(|parameter| parameter.source() == Source::Usim)
            }
            (Some(value), Some(parameter)) => {
                parameter.source() != Source::Me && !write.def.same(value, parameter.value())
            }
            (Some(value), None) => object
                .discarded()
                .iter()
                .any(|lost| lost.source == Source::Me && lost.value == *value),
        };
        is_void.then_some(())?;
        effective = Some(parameter.map(|parameter| parameter.value().clone()));
    }
    effective.map(|effective| Overridden { write: write.clone(), effective })
}
