//! A modem that reports REFRESH, so that only the files which it names are read again.

use super::keys::Keys;
use crate::card::transport::AtModem;
use crate::card::usim::{Refresh, StepReader};
use crate::card::{Terminal, Transport};
use crate::{Error, Options, Sides};

pub(super) struct Listener {
    modem: AtModem,
    reader: StepReader,
    /// The card that the reader knows.
    iccid: Vec<u8>,
    /// How many REFRESH have concerned the configuration, from 1.
    refreshes: u64,
}

impl Listener {
    /// `None` if the modem does not report.
    pub(super) fn start(mut modem: AtModem, options: &Options) -> Result<Option<Listener>, Error> {
        let reader = StepReader::by_files(&options.mos);
        Ok(modem.listen()?.then(|| Listener { modem, reader, iccid: Vec::new(), refreshes: 1 }))
    }

    /// The card's ICCID, and a number that changes whenever its configuration may have.
    pub(super) fn look(&mut self, keys: &mut Keys) -> Result<(Vec<u8>, u64), Error> {
        for command in self.modem.proactive_commands()? {
            self.refreshes += u64::from(self.reader.refresh(Refresh::of(&command)));
        }
        let iccid = keys.read_iccid(&mut Terminal::new(&mut self.modem));
        self.modem.finish()?;
        let iccid = iccid?;
        if iccid != self.iccid {
            self.reader.refresh(Refresh::EVERYTHING);
            let was_swapped = !std::mem::replace(&mut self.iccid, iccid.clone()).is_empty();
            // The modem may have forgotten with the old card that it is to report.
            if was_swapped {
                self.modem.listen()?;
            }
        }
        Ok((iccid, self.refreshes))
    }

    pub(super) fn read(
        &mut self,
        keys: &mut Keys,
        iccid: &[u8],
        options: &Options,
    ) -> Result<Sides, Error> {
        let mut terminal = Terminal::new(&mut self.modem);
        keys.lend(&mut terminal, Some(iccid));
        let completed = self.reader.complete(&mut terminal);
        keys.take_back(&terminal, Some(iccid));
        let mut sides = Sides { apdus: terminal.apdus(), ..Sides::default() };
        self.modem.finish()?;
        completed.map_err(crate::card::Error::from)?;
        sides.add_reading(self.reader.reading(options.on_card_error)?, &[]);
        Ok(sides)
    }
}
