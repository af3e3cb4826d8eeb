use std::ops::Deref;

use crate::merge::Resolution;
use crate::mo::Code;

/// What a [`Device`](crate::Device) must use. Look values up in it as in a [`Resolution`], whose
/// diagnostics here include those from reading the two sides.
#[derive(Clone, Debug)]
pub struct Configuration {
    pub(crate) resolution: Resolution,
    pub(crate) apdus: u64,
}

impl Configuration {
    /// How many APDUs it took to read the card.
    pub fn apdus(&self) -> u64 {
        self.apdus
    }

    /// Puts `mask` in the place of each key that only a card has, for output that is shown.
    pub fn mask_card_keys(&mut self, mask: &str) {
        self.resolution.mask_card_keys(mask);
    }

    /// Whether some of the card could not be read, so that values of the ME may stand where the
    /// card's should. That happens only with [`OnError::UseMe`](crate::card::usim::OnError::UseMe).
    pub fn has_card_error(&self) -> bool {
        self.diagnostics.iter().any(|found| found.code == Code::CardError)
    }
}

impl Deref for Configuration {
    type Target = Resolution;

    fn deref(&self) -> &Resolution {
        &self.resolution
    }
}
