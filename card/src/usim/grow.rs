//! Making room for a write: which files must be created, resized or replaced.

use alloc::format;
use alloc::vec::Vec;

use simfirst_mo::{Mo, Object};

use super::backup::Part;
use super::files::{
    Condition, DF_MCS, DF_PROSE, DF_TELECOM, EF_ARR, EF_MCS_CONFIG, EF_MST, EF_PST, EF_TELECOM_ARR,
    EF_USIM_ARR, EF_UST, FileSpec, OWN, STOCK, UST_MCS, UST_PROSE,
};
use super::preview::Preview;
use super::source::{Files, Source};
use super::step::Step;
use super::{McsServiceTable, Plan, mcs, prose};
use crate::apdu::Ins;
use crate::file::rules::{READ, Rules, UPDATE};
use crate::file::{Fcp, Path, Structure};
use crate::terminal::{BER_TLV_OVERHEAD, Template};
use crate::tlv::{self, object};
use crate::wire::transport::TransportErrorKind;
use crate::{Error, KeyRef, Transport};

/// What a write may do to a card whose files cannot take it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Growth {
    /// Nothing: the write is refused.
    #[default]
    Never,
    /// Resize files that are too small, and create those that are missing. That room stays, even
    /// if the write is undone.
    Add,
    /// Also delete a file that has the wrong structure or too short records, and create it anew.
    /// A real card may not let that be undone.
    Replace,
}

/// The least that a file must be.
#[derive(Clone, Copy)]
pub(super) struct Need {
    pub(super) structure: Structure,
    pub(super) size: usize,
}

pub(super) struct Grower<'a, 'b, T> {
    pub(super) card: &'a mut Preview<'b, T>,
    pub(super) plan: &'a mut Plan,
    pub(super) growth: Growth,
}

impl<T: Transport> Grower<'_, '_, T> {
    pub(super) fn make_room_for_objects(&mut self, objects: &[(Mo, Vec<u8>)]) -> Result<(), Error> {
        let services = objects.iter().filter_map(|(mo, _)| mcs::service(*mo));
        let Some(last_service) = services.max() else { return Ok(()) };
        self.directory(&DF_TELECOM)?;
        self.directory(&DF_MCS)?;
        self.table(&EF_MST, 1 + table_len(last_service))?;

        let found = self.card.select(&EF_MCS_CONFIG.path)?;
        let found = found.filter(|fcp| fcp.structure() == Structure::BerTlv);
        let mut size = found.as_ref().and_then(Fcp::size).unwrap_or(0);
        for (tag, new) in objects.iter().filter_map(|(mo, new)| Some((mcs::tag(*mo)?, new))) {
            if found.is_some() {
                let old = self.card.terminal.object_len(&EF_MCS_CONFIG.path, tag)?;
                size = size.saturating_sub(old.map_or(0, |len| tlv::encoded_len(tag, len)));
            }
            size += tlv::encoded_len(tag, new.len());
        }
        if found.is_none_or(|fcp| fcp.capacity().is_some_and(|capacity| capacity < size)) {
            // What is left of the last block lets a small edit follow.
            let size = (size + BER_TLV_OVERHEAD).next_multiple_of(256);
            self.file(&EF_MCS_CONFIG, Need { structure: Structure::BerTlv, size })?;
        }

        match mcs::is_announced(self.card) {
            Ok(true) => Ok(()),
            Err(error) if !error.is_transport(TransportErrorKind::Unsupported) => Err(error),
            _ => self.table(&EF_UST, table_len(UST_MCS)),
        }
    }

    pub(super) fn make_room_for_prose(&mut self, object: &Object) -> Result<(), Error> {
        let needs = prose::needs(object)?;
        let last_service = needs.iter().map(|(_, service, _)| *service).max();
        self.directory(&DF_PROSE)?;
        self.table(&EF_PST, table_len(last_service.unwrap_or(1)))?;
        needs.into_iter().try_for_each(|(file, _, need)| self.file(&file, need))?;
        self.table(&EF_UST, table_len(UST_PROSE))
    }

    /// A new directory is under the same rule as its parent.
    fn directory(&mut self, directory: &FileSpec) -> Result<(), Error> {
        if self.card.select(&directory.path)?.is_some() {
            return Ok(());
        }
        let parent = directory.path.parent().unwrap_or(Path::MF);
        let fcp = self.card.select(&parent)?.ok_or_else(|| Error::Missing(parent.name()))?;
        self.card.create(directory.path, Template::like(&parent, &fcp)?, self.plan)
    }

    /// A file that cannot be made to fit is left as it is, for the write to refuse.
    fn file(&mut self, file: &FileSpec, need: Need) -> Result<(), Error> {
        let Some(fcp) = self.card.select(&file.path)? else { return self.create(file, need) };
        let size = match (fcp.structure(), need.structure) {
            (Structure::LinearFixed { len, .. }, Structure::LinearFixed { len: least, count })
                if len >= least =>
            {
                usize::from(len) * usize::from(count)
            }
            (found, needed) if found == needed => need.size,
            _ if self.growth == Growth::Replace => {
                let template = template(file, need, Template::like(&file.path, &fcp)?.security);
                return self.card.replace(file.path, &fcp, template, self.plan);
            }
            _ => return Ok(()),
        };
        if fcp.capacity().is_none_or(|capacity| capacity >= size) {
            return Ok(());
        }
        let mut content = None;
        if need.structure != Structure::BerTlv {
            let mut bytes = self.card.read_file(&file.path)?;
            self.plan.keep(Part::File(file.path, bytes.clone()));
            bytes.resize(size, 0xFF);
            content = Some(bytes);
        }
        let step = self.card.resize(file.path, &fcp, size, content, self.plan)?;
        self.plan.steps.push(step);
        Ok(())
    }

    /// A card fills the new end of a file with FF, which in a table means services that are on. So
    /// a table is resized just before it is written, and EF_MST is marked meanwhile.
    fn table(&mut self, table: &FileSpec, len: usize) -> Result<(), Error> {
        let path = table.path;
        let fcp = match self.card.select(&path)? {
            Some(fcp) => fcp,
            None if path == EF_UST.path => return Err(Error::Missing(path.name())),
            None => {
                return self.create(table, Need { structure: Structure::Transparent, size: len });
            }
        };
        if fcp.structure() != Structure::Transparent || fcp.size() >= Some(len) {
            return Ok(());
        }
        let old = self.card.read_file(&path)?;
        self.plan.keep(Part::File(path, old.clone()));
        let mut steps = Vec::new();
        if path == EF_MST.path && McsServiceTable::parse(&old).is_ok() {
            let marked = Part::File(path, McsServiceTable::marked(&old));
            steps.push(Step::put(marked, "mark as being written".into(), false));
        }
        let content = if path == EF_PST.path {
            prose::meaning(self.card, &old)?.as_bytes().to_vec()
        } else {
            old
        };
        let content = Some(lengthened(&path, content, len));
        steps.push(self.card.resize(path, &fcp, len, content, self.plan)?);
        self.plan.postponed.push((path, steps));
        Ok(())
    }

    fn create(&mut self, file: &FileSpec, need: Need) -> Result<(), Error> {
        let template = template(file, need, self.security_for(file)?);
        self.card.create(file.path, template, self.plan)
    }

    /// The rule of a file beside it that the standard treats alike, since that is what the card's
    /// issuer chose. Failing that, a record of EF_ARR with the standard's conditions.
    fn security_for(&mut self, file: &FileSpec) -> Result<Vec<u8>, Error> {
        let is_alike = |other: &&FileSpec| {
            other.path.parent() == file.path.parent()
                && (other.read, other.update) == (file.read, file.update)
        };
        for other in OWN.iter().filter(is_alike) {
            if let Some(security) = self.card.select(&other.path)?.and_then(|f| f.security_object())
            {
                return Ok(security);
            }
        }
        let nearest = if file.path.aid().is_some() { EF_USIM_ARR } else { EF_TELECOM_ARR };
        for (arr, [high, low]) in [(nearest, [0x6F, 0x06]), (EF_ARR, [0x2F, 0x06])] {
            let fcp = self.card.select(&arr.path)?;
            let Some((len, _)) = fcp.and_then(|fcp| fcp.structure().records()) else { continue };
            let records = self.card.read_file(&arr.path)?;
            if let Some(index) = records.chunks(len).position(|record| is_rule_for(file, record)) {
                return Ok(object(0x8B, &[high, low, index as u8 + 1]));
            }
        }
        let problem = format!("has no rule with the conditions that {} needs", file.name);
        Err(Error::file(&EF_ARR.path, problem))
    }
}

/// A file's content at a greater size, with nothing more said. The new services of a table are
/// off, unless it is blank.
pub(super) fn lengthened(path: &Path, mut content: Vec<u8>, size: usize) -> Vec<u8> {
    let is_blank = content.iter().all(|&byte| byte == 0xFF);
    let is_table = *path == EF_UST.path || ([EF_MST.path, EF_PST.path].contains(path) && !is_blank);
    content.resize(size, if is_table { 0x00 } else { 0xFF });
    content
}

fn table_len(service: u16) -> usize {
    usize::from(service).div_ceil(8)
}

/// A new file is at least as large as on a simulated card, since records can never grow longer.
fn template(file: &FileSpec, need: Need, security: Vec<u8>) -> Template {
    let usual = STOCK.iter().find(|stock| stock.spec.path == file.path);
    let enlarged = usual.map(|stock| stock.at_least(need.structure, need.size));
    let (structure, size) = enlarged.map_or((need.structure, need.size), |s| (s.structure, s.size));
    Template { structure, size, sfi: file.sfi, security }
}

fn is_rule_for(file: &FileSpec, record: &[u8]) -> bool {
    let rules = Rules::expanded(record);
    let demands = |ins, mode, condition: Condition| {
        let sets = rules.alternatives(ins, mode).unwrap_or_default();
        let keys: Vec<KeyRef> = sets.iter().flat_map(|set| set.keys()).collect();
        match (sets.len(), &keys[..]) {
            (1, [key]) if condition == Condition::Adm => key.is_administrative(),
            (1, [key]) => Some(*key) == condition.key(),
            _ => false,
        }
    };
    demands(Ins::READ_BINARY, READ, file.read) && demands(Ins::UPDATE_BINARY, UPDATE, file.update)
}
