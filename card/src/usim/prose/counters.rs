//! EF_PROSE_GC, which the ME itself updates, with the PIN (TS 31.102 4.4.8.10 and 5.9.7).

use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;

use simfirst_mo::{Code, Diagnostic};

use super::decode::take_tlv;
use super::layout::{COUNTER_FILE, COUNTERS};
use super::{MO, content, is_blank, service_table};
use crate::usim::backup::RestoredFile;
use crate::usim::files::{EF_PST, UST_PROSE};
use crate::usim::source::ObjectSource;
use crate::usim::{ServiceTable, mcs};
use crate::{Error, Terminal, Transport, tlv};

/// Where a group's ciphering has got to (TS 33.303).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GroupCounter {
    /// The layer-2 group ID.
    pub group: [u8; 3],
    /// The ID of the ProSe traffic key.
    pub ptk_id: u16,
    /// The PDCP counter.
    pub counter: u16,
}

/// The counters on a card.
#[derive(Clone, Debug, Default)]
pub struct GroupCounters {
    /// Each has seven bytes, and any reserved ones after them.
    values: Vec<Vec<u8>>,
    size: usize,
}

impl GroupCounters {
    /// Reads them. A card that does not announce the file has none, and no room.
    pub fn read<T: Transport>(terminal: &mut Terminal<T>) -> Result<GroupCounters, Error> {
        terminal.forget_selection();
        GroupCounters::read_from(terminal)
    }

    pub(in crate::usim) fn read_from(card: &mut impl ObjectSource) -> Result<GroupCounters, Error> {
        card.room().check(0)?;
        let is_announced = ServiceTable::new(mcs::read_ust(card)?.unwrap_or_default())
            .has(UST_PROSE)
            && service_table::read(card)?.is_some_and(|table| table.has(COUNTER_FILE.service));
        let Some((bytes, _)) =
            is_announced.then(|| content(card, &COUNTER_FILE)).transpose()?.flatten()
        else {
            return Ok(GroupCounters::default());
        };
        // A counter takes nine bytes in the file, and several lists have it while it is changed.
        card.room().check_list::<[usize; 2]>(bytes.len())?;
        let values = entries(&bytes).map(|all| all.into_iter().map(<[u8]>::to_vec).collect());
        Ok(GroupCounters {
            values: values.map_err(|problem| {
                Error::file(&COUNTER_FILE.spec.path, format!("is malformed: {problem}"))
            })?,
            size: bytes.len(),
        })
    }

    /// Each of them.
    pub fn iter(&self) -> impl Iterator<Item = GroupCounter> {
        self.values.iter().filter_map(|value| value.first_chunk()).map(|&[a, b, c, d, e, f, g]| {
            GroupCounter {
                group: [a, b, c],
                ptk_id: u16::from_be_bytes([d, e]),
                counter: u16::from_be_bytes([f, g]),
            }
        })
    }

    /// Writes a group's counter to the card, and says whether there was room for it.
    pub fn set<T: Transport>(
        &mut self,
        terminal: &mut Terminal<T>,
        new: GroupCounter,
    ) -> Result<bool, Error> {
        self.store(terminal, self.values_with(new))
    }

    /// The file's content with this counter, for whoever writes it by other means. `None` if the
    /// card has no room for it.
    pub fn file_with(&self, new: GroupCounter) -> Option<Vec<u8>> {
        lay_out(self.values_with(new).iter().map(Vec::as_slice), self.size)
    }

    /// The same without a group's counter. `None` if the card has none for it.
    pub fn file_without(&self, group: [u8; 3]) -> Option<Vec<u8>> {
        self.iter().find(|counter| counter.group == group)?;
        let others = self.values.iter().filter(|value| !value.starts_with(&group));
        lay_out(others.map(Vec::as_slice), self.size)
    }

    fn values_with(&self, new: GroupCounter) -> Vec<Vec<u8>> {
        let mut values = self.values.clone();
        let index =
            values.iter().position(|value| value.starts_with(&new.group)).unwrap_or(values.len());
        // All the entries of the file have one size, and reserved bytes are zero.
        values.extend(
            (index == values.len()).then(|| vec![0; self.values.first().map_or(7, Vec::len)]),
        );
        values[index][..7].copy_from_slice(
            &[&new.group[..], &new.ptk_id.to_be_bytes(), &new.counter.to_be_bytes()].concat(),
        );
        values
    }

    /// Removes a group's counter from the card, and says whether there was one.
    pub fn remove<T: Transport>(
        &mut self,
        terminal: &mut Terminal<T>,
        group: [u8; 3],
    ) -> Result<bool, Error> {
        let others: Vec<_> =
            self.values.iter().filter(|value| !value.starts_with(&group)).cloned().collect();
        Ok(others.len() < self.values.len() && self.store(terminal, others)?)
    }

    fn store<T: Transport>(
        &mut self,
        terminal: &mut Terminal<T>,
        values: Vec<Vec<u8>>,
    ) -> Result<bool, Error> {
        let Some(bytes) = lay_out(values.iter().map(Vec::as_slice), self.size) else {
            return Ok(false);
        };
        terminal.update_file(&COUNTER_FILE.spec.path, &bytes)?;
        self.values = values;
        Ok(true)
    }
}

/// The value of each TLV in the file. A radio frees a slot by setting it to FF, wherever it is.
pub(super) fn entries(mut bytes: &[u8]) -> Result<Vec<&[u8]>, String> {
    let mut values = Vec::new();
    while let Some((&first, rest)) = bytes.split_first() {
        if matches!(first, 0x00 | 0xFF) {
            bytes = rest;
            continue;
        }
        match take_tlv(first, &mut bytes)? {
            (0x80, value) if value.len() < 7 => {
                return Err(format!("tag 80 has {} bytes; expected 7 bytes or more", value.len()));
            }
            (0x80, value) if is_blank(value) => {}
            (0x80, value) => values.push(value),
            (tag, _) => return Err(format!("tag {tag:02X} stands where 80 must")),
        }
    }
    Ok(values)
}

/// A file of `size` bytes with these values, if they fit.
fn lay_out<'a>(values: impl Iterator<Item = &'a [u8]>, size: usize) -> Option<Vec<u8>> {
    let mut bytes: Vec<u8> = values.flat_map(|value| tlv::object(0x80, value)).collect();
    (bytes.len() <= size).then(|| {
        bytes.resize(size, 0xFF);
        bytes
    })
}

/// Changes what is to be restored so that no group counts from an earlier place than it has reached
/// on the card: counting again under the same key would weaken the cipher. Says if it did.
pub(crate) fn keep_higher_counts(files: &mut [RestoredFile]) -> Option<Diagnostic> {
    let counters = files.iter_mut().find(|file| file.place == COUNTER_FILE.spec.path)?;
    counters.then = with_higher_counts(&counters.then, &counters.now)?;
    // The counters are a filled file, so a table that is all FF has their service on.
    if let Some(pst) = files.iter_mut().find(|file| file.place == EF_PST.path)
        && ServiceTable::new(pst.now.clone()).has(COUNTER_FILE.service)
    {
        let mut services = ServiceTable::new(pst.then.clone());
        _ = services.set(COUNTER_FILE.service, true);
        pst.then = services.as_bytes().into();
    }
    let message = "counts that have gone on since the backup stay as they are";
    Some(Diagnostic::new(Code::NotWritten, Some(MO), message).at(COUNTERS))
}

/// The file as it was `then`, with the counts that are higher `now`; `None` if none is.
fn with_higher_counts(then: &[u8], now: &[u8]) -> Option<Vec<u8>> {
    let mut kept = entries(now).ok()?;
    let earlier = entries(then).unwrap_or_default();
    // The PTK ID and the count are big-endian, so their bytes compare as they do.
    let is_behind = |entry: &&[u8]| {
        earlier.iter().any(|old| old[..3] == entry[..3] && old[3..7] >= entry[3..7])
    };
    kept.retain(|entry| !is_behind(entry));
    kept.first()?;
    let others = earlier.iter().filter(|old| kept.iter().all(|entry| entry[..3] != old[..3]));
    Some(lay_out(kept.iter().chain(others).copied(), now.len()).unwrap_or_else(|| now.into()))
}
