//! Messages from a DM server, and the writes in them that the USIM makes void.

use crate::me_store::dm::{Message, Reply, Write};
use crate::merge::{self, Resolution, Source};
use crate::{Device, Error, Options, Value};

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
        let usim = self.read_card(options)?.usim;
        let reply = self.store()?.apply(message, server)?;
        if usim.is_empty() || reply.writes.is_empty() {
            return Ok((reply, Vec::new()));
        }
        let resolution =
            merge::resolve(&usim, &self.store()?.read(&options.mos)?.objects, options.policy);
        let on_card = |write: &&Write| usim.iter().any(|object| object.mo() == write.mo);
        let overridden = reply
            .writes
            .iter()
            .filter(on_card)
            .filter_map(|write| overridden(write, &resolution))
            .collect();
        Ok((reply, overridden))
    }
}

/// A fragment goes into several objects, and has an effect if it has one in any.
fn overridden(write: &Write, resolution: &Resolution) -> Option<Overridden> {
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
