//! A survey of a card.

use alloc::vec::Vec;

use simfirst_mo::Mo;

use super::files::{ADF_ISIM, ADF_USIM, EF_ICCID, EF_IMSI, EF_MCS_CONFIG, EF_MST};
use super::{Iccid, Imsi, McsServiceTable, mcs};
use crate::file::Fcp;
use crate::tlv::Tag;
use crate::wire::transport::TransportErrorKind;
use crate::{Error, KeyRef, Terminal, Transport};

/// What a card is and holds. What cannot be read is `None`, and has its reason in `problems`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Info {
    /// The card's number.
    pub iccid: Option<Iccid>,
    /// The subscriber.
    pub imsi: Option<Imsi>,
    /// Whether there is a USIM.
    pub has_usim: bool,
    /// Whether there is an ISIM.
    pub has_isim: bool,
    /// The USIM's PIN, the ADM key, and then any other key but PIN2 that the USIM lists.
    pub keys: Vec<KeyInfo>,
    /// Whether EF_UST or EF_IST announces DF_MCS.
    pub is_mcs_announced: Option<bool>,
    /// The content of EF_MST.
    pub mst: Option<Vec<u8>>,
    /// The FCP of EF_MCS_CONFIG.
    pub config: Option<Fcp>,
    /// The objects that are there or announced.
    pub objects: Vec<ObjectInfo>,
    /// What could not be read.
    pub problems: Vec<Error>,
}

/// The state of a PIN or key.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct KeyInfo {
    /// Which one.
    pub key: KeyRef,
    /// Whether it must be verified, if the card says.
    pub is_enabled: Option<bool>,
    /// Its retry counter, if the card says.
    pub tries_left: Option<u8>,
}

/// One tag of EF_MCS_CONFIG.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ObjectInfo {
    /// The tag.
    pub tag: Tag,
    /// The MO that it stands for, if any.
    pub mo: Option<Mo>,
    /// The length of its value, if it is there.
    pub len: Option<usize>,
    /// Whether its service is on in EF_MST.
    pub is_announced: bool,
}

impl Info {
    /// Surveys a card. A locked card still shows its number and its counters.
    pub fn read<T: Transport>(terminal: &mut Terminal<T>) -> Result<Info, Error> {
        terminal.forget_selection();
        let mut info = Info::default();
        info.iccid = info
            .attempt(terminal.read_file(&EF_ICCID.path))?
            .as_deref()
            .and_then(Iccid::from_bytes);
        let isim = terminal.select(&ADF_ISIM.path);
        // A modem says that it cannot reach an application only of one that EF_DIR lists.
        let is_out_of_reach =
            isim.as_ref().is_err_and(|error| error.is_transport(TransportErrorKind::Unsupported));
        info.has_isim = info.attempt(isim)?.flatten().is_some() || is_out_of_reach;
        let usim = info.attempt(terminal.select(&ADF_USIM.path))?.flatten();
        info.has_usim = usim.is_some();
        info.imsi =
            info.attempt(terminal.read_file(&EF_IMSI.path))?.as_deref().and_then(Imsi::from_bytes);
        info.is_mcs_announced = info.attempt(mcs::is_announced(terminal))?;
        info.mst = info.attempt(terminal.read_file(&EF_MST.path))?;
        info.config = info.attempt(terminal.select(&EF_MCS_CONFIG.path))?.flatten();
        info.read_objects(terminal)?;
        info.read_keys(terminal, usim.as_ref());
        Ok(info)
    }

    fn read_keys<T: Transport>(&mut self, terminal: &mut Terminal<T>, usim: Option<&Fcp>) {
        let usual = [usim.map_or(KeyRef::PIN, Fcp::guarding_pin), KeyRef::ADM1];
        let listed = usim.into_iter().flat_map(Fcp::keys).map(|(key, _)| key);
        let others = listed.filter(|key| !usual.contains(key) && *key != KeyRef::PIN2);
        for key in usual.into_iter().chain(others) {
            let tries_left = terminal.tries_left(key).ok().flatten();
            let is_enabled = usim.and_then(|fcp| fcp.is_enabled(key));
            self.keys.push(KeyInfo { key, is_enabled, tries_left });
        }
    }

    fn read_objects<T: Transport>(&mut self, terminal: &mut Terminal<T>) -> Result<(), Error> {
        let Some(present) = self.attempt(terminal.tags(&EF_MCS_CONFIG.path))? else {
            return Ok(());
        };
        let table = self.mst.as_deref().and_then(|bytes| McsServiceTable::parse(bytes).ok());
        let is_on = |mo: Mo| {
            table
                .as_ref()
                .zip(mcs::service(mo))
                .is_some_and(|(table, service)| table.services.has(service))
        };
        let mut tags: Vec<_> = Mo::ALL
            .iter()
            .filter(|&&mo| is_on(mo))
            .filter_map(|&mo| mcs::tag(mo))
            .chain(present)
            .collect();
        tags.sort_unstable();
        tags.dedup();
        for tag in tags {
            let mo = mcs::mo(tag);
            let len = self.attempt(terminal.object_len(&EF_MCS_CONFIG.path, tag))?.flatten();
            self.objects.push(ObjectInfo { tag, mo, len, is_announced: mo.is_some_and(is_on) });
        }
        Ok(())
    }

    /// Notes a problem and goes on, unless the card is gone or has refused a key.
    fn attempt<R>(&mut self, result: Result<R, Error>) -> Result<Option<R>, Error> {
        match result {
            Ok(found) => return Ok(Some(found)),
            Err(error @ Error::Transport(_)) if error.ends_session() => return Err(error),
            Err(error @ (Error::NotUicc | Error::Cancelled)) => return Err(error),
            Err(error) if error.is_wrong_key() => return Err(error),
            Err(error) if self.problems.contains(&error) => {}
            Err(error) => self.problems.push(error),
        }
        Ok(None)
    }
}
