//! What a write puts on a card, and planning it in the form that fits.

use crate::card::usim::{Growth, Plan};
use crate::card::{self, Terminal, Transport};
use crate::mo::write::{TndsStyle, tnds};
use crate::mo::{Mo, Object};

#[derive(Clone, Debug, Default)]
pub(crate) struct CardContent {
    pub(crate) tagged: Vec<(Mo, Stored)>,
    pub(crate) prose: Option<Object>,
}

/// What goes under an MO's tag.
#[derive(Clone, Debug)]
pub(crate) enum Stored {
    /// These very bytes.
    Xml(Vec<u8>),
    /// These objects, as TNDS.
    Objects(Vec<Object>),
}

impl CardContent {
    pub(crate) fn is_empty(&self) -> bool {
        self.tagged.is_empty() && self.prose.is_none()
    }

    /// TNDS is folded if the card has no room for it. Files grow only if that is not enough.
    pub(crate) fn plan<T: Transport>(
        &self,
        terminal: &mut Terminal<T>,
        growth: Growth,
    ) -> Result<Plan, card::Error> {
        let mut plan_with = |style, growth| {
            Plan::write_growing(terminal, self.bytes(style), self.prose.as_ref(), growth)
        };
        let mut planned = plan_with(TndsStyle::Compact, Growth::Never);
        if matches!(planned, Err(card::Error::NoRoom { .. })) {
            planned = plan_with(TndsStyle::Folded, Growth::Never);
        }
        if growth != Growth::Never && planned.as_ref().is_err_and(card::Error::is_about_files) {
            planned = plan_with(TndsStyle::Compact, growth);
        }
        planned
    }

    pub(crate) fn bytes(&self, style: TndsStyle) -> Vec<(Mo, Vec<u8>)> {
        self.tagged.iter().map(|(mo, stored)| (*mo, stored.to_bytes(style))).collect()
    }
}

impl Stored {
    pub(crate) fn to_bytes(&self, style: TndsStyle) -> Vec<u8> {
        match self {
            Stored::Xml(bytes) => bytes.clone(),
            Stored::Objects(objects) => tnds(objects, style).into_bytes(),
        }
    }
}
