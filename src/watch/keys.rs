//! The keys of a watch.

use crate::card::usim::files::EF_ICCID;
use crate::card::{Error, Key, KeyRef, Terminal, Transport};

/// A key goes only to a card with the first ICCID that is seen, and never again after a refusal.
#[derive(Default)]
pub(super) struct Keys {
    all: Vec<(KeyRef, Key)>,
    iccid: Option<Vec<u8>>,
}

impl Keys {
    pub(super) fn set(&mut self, which: KeyRef, key: Key) {
        self.all.retain(|(known, _)| *known != which);
        self.all.push((which, key));
    }

    /// Some modems want the PIN even for this. Only the first card can be known to be its card.
    pub(super) fn read_iccid(
        &mut self,
        terminal: &mut Terminal<impl Transport>,
    ) -> Result<Vec<u8>, Error> {
        self.lend(terminal, None);
        let iccid = terminal.read_file(&EF_ICCID.path);
        self.take_back(terminal, None);
        iccid.inspect(|iccid| _ = self.iccid.get_or_insert_with(|| iccid.clone()))
    }

    /// Gives a terminal the keys, if they are for its card. `iccid` is `None` until that is known.
    pub(super) fn lend(&self, terminal: &mut Terminal<impl Transport>, iccid: Option<&[u8]>) {
        if self.iccid.as_deref() == iccid {
            self.all.iter().for_each(|&(which, key)| terminal.set_key(which, key));
        }
    }

    /// Forgets those that were lent, and that the card has refused.
    pub(super) fn take_back(&mut self, terminal: &Terminal<impl Transport>, iccid: Option<&[u8]>) {
        if self.iccid.as_deref() == iccid {
            self.all.retain(|&(which, _)| terminal.has_key(which));
        }
    }
}
