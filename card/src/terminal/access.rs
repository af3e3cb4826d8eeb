//! Finding out from the card which keys a file needs (9.2), and presenting them when it refuses.

use alloc::vec::Vec;

use simfirst_mo::message;

use super::{Response, Terminal};
use crate::apdu::{Command, Ins, StatusWord};
use crate::catalogue::files::{Condition, FileSpec};
use crate::file::rules::{KeySet, READ, Rules, UPDATE};
use crate::file::{Fcp, Fid, Path, Security};
use crate::{Error, KeyRef, Transport};

/// Something that is to be done to a file.
#[derive(Clone, Copy)]
pub(crate) struct Purpose {
    pub(super) ins: Ins,
    /// Its bit in an access mode byte.
    pub(super) mode: u8,
    /// As in "the rule never lets it be read".
    pub(super) verb: &'static str,
    /// Whom the standard lets do it.
    pub(super) usual: Condition,
}

impl Purpose {
    /// Reading or updating a file with this command.
    pub(crate) fn of(file: &Path, ins: Ins) -> Purpose {
        let known = FileSpec::in_this_build(file);
        if ins.is_update() {
            let usual = known.map_or(Condition::Adm, |known| known.update);
            Purpose { ins, mode: UPDATE, verb: "updated", usual }
        } else {
            let usual = known.map_or(Condition::Pin, |known| known.read);
            Purpose { ins, mode: READ, verb: "read", usual }
        }
    }
}

/// What a card demands before it lets something be done to a file.
#[derive(Clone, Debug)]
pub(crate) struct Demand {
    file: Path,
    verb: &'static str,
    /// Any one of these sets of keys will do. With none, nothing will.
    alternatives: Vec<Vec<KeyRef>>,
    /// The key that the standard has for the file.
    usual: Option<KeyRef>,
}

/// A record of EF_ARR, as the files of one directory refer to it.
#[derive(Clone)]
pub(super) struct CachedRule {
    reference: (Path, Fid, u8),
    rules: Rules,
}

impl Demand {
    /// The set of keys to use: one that the terminal has if it can, and a PIN rather than ADM.
    pub(crate) fn keys<T: Transport>(&self, terminal: &Terminal<T>) -> Result<&[KeyRef], Error> {
        let cost = |keys: &&Vec<KeyRef>| {
            let lacking = keys.iter().filter(|&&key| !terminal.has_key(key)).count();
            let administrative = keys.iter().filter(|key| key.is_administrative()).count();
            (lacking, administrative, keys.len())
        };
        let cheapest = self.alternatives.iter().min_by_key(cost);
        cheapest.map(Vec::as_slice).ok_or_else(|| self.denial(None))
    }

    /// The error for a key that was not given. It names the rule, unless that is the usual one.
    pub(crate) fn lacking(&self, key: KeyRef) -> Error {
        if Some(key) == self.usual { Error::KeyNeeded(key) } else { self.denial(Some(key)) }
    }

    /// The same, with another way to be allowed.
    pub(super) fn or(mut self, other: Demand) -> Demand {
        self.alternatives.extend(other.alternatives);
        self
    }

    fn denial(&self, lacking: Option<KeyRef>) -> Error {
        let mut rule = if self.alternatives.is_empty() {
            message!("never lets it be {}", self.verb)
        } else {
            message!("lets it be {} only with", self.verb)
        };
        for (index, keys) in self.alternatives.iter().enumerate() {
            let mut joint = if index == 0 { "" } else { ", or" };
            for key in keys {
                rule += &message!("{joint} the {key}");
                joint = " and";
            }
        }
        Error::Denied { file: self.file.name(), rule, lacking }
    }
}

impl<T: Transport> Terminal<T> {
    /// Sends a command for the current file. If access is denied, presents the keys that the
    /// file's rule names and sends it again; a refused command changes nothing.
    pub(super) fn exchange_with_key(
        &mut self,
        command: &Command<'_>,
        file: &Path,
    ) -> Result<Response, Error> {
        let response = self.exchange(command)?;
        if response.status != StatusWord::ACCESS_DENIED {
            return Ok(response);
        }
        let fcp = self.open(file)?;
        let demand = self.demand(file, &fcp, Purpose::of(file, command.ins))?;
        self.repeat_with_keys(command, file, &demand, response)
    }

    /// Presents keys one by one, until the card no longer denies a command for the current file.
    pub(super) fn repeat_with_keys(
        &mut self,
        command: &Command<'_>,
        file: &Path,
        demand: &Demand,
        mut response: Response,
    ) -> Result<Response, Error> {
        let mut keys = demand.keys(self)?.to_vec();
        if keys.is_empty() {
            // The rule asks for nothing and yet the card refuses, so we have misread it.
            keys.extend(demand.usual);
        }
        while response.status == StatusWord::ACCESS_DENIED {
            // Some of the keys may be verified already. Those least likely to be go first.
            let rank = |&&key: &&KeyRef| (self.keys.is_accepted(key), !self.has_key(key));
            let Some(&key) = keys.iter().min_by_key(rank) else { break };
            keys.retain(|&other| other != key);
            match self.present(key) {
                Err(Error::KeyNeeded(key)) => return Err(demand.lacking(key)),
                presented => presented?,
            }
            self.open(file)?;
            response = self.exchange(command)?;
        }
        Ok(response)
    }

    /// What the rule in a file's FCP demands. Where that rule cannot be read or is not understood,
    /// it is what the standard has for the file.
    pub(crate) fn demand(
        &mut self,
        file: &Path,
        fcp: &Fcp,
        purpose: Purpose,
    ) -> Result<Demand, Error> {
        let stated = self.rules(file, fcp)?.alternatives(purpose.ins, purpose.mode);
        let usual = match purpose.usual {
            Condition::Pin => Some(self.learn_usim_pins()?),
            other => other.key(),
        };
        let sets = stated.unwrap_or_else(|| [usual.map_or(KeySet::default(), KeySet::of)].into());
        let mut alternatives = Vec::new();
        for set in sets {
            if set.keys().any(|key| !key.is_administrative()) {
                self.learn_usim_pins()?;
            }
            alternatives.push(set.keys().filter_map(|key| self.keys.in_force(key)).collect());
        }
        let usual = usual.and_then(|key| self.keys.in_force(key));
        Ok(Demand { file: *file, verb: purpose.verb, alternatives, usual })
    }

    pub(crate) fn rules(&mut self, file: &Path, fcp: &Fcp) -> Result<Rules, Error> {
        if matches!(fcp.security(false), Some(Security::Referenced(..))) {
            // The USIM's PIN decides on the security environment, and that on the record.
            self.learn_usim_pins()?;
        }
        let is_replaced = self.keys.guarding_pin() == KeyRef::UNIVERSAL_PIN;
        let reference = match fcp.security(is_replaced) {
            Some(Security::Compact(bytes)) => return Ok(Rules::compact(bytes)),
            Some(Security::Expanded(bytes)) => return Ok(Rules::expanded(bytes)),
            Some(Security::Referenced(arr, record)) => {
                (file.parent().unwrap_or(Path::MF), arr, record)
            }
            None => return Ok(Rules::default()),
        };
        if let Some(cached) = self.rules.iter().find(|cached| cached.reference == reference) {
            return Ok(cached.rules.clone());
        }
        let rules = match self.read_rule(reference) {
            Ok(record) => Rules::expanded(&record),
            Err(error @ (Error::Transport(_) | Error::NoMemory(_))) => return Err(error),
            Err(_) => Rules::default(),
        };
        self.rules.push(CachedRule { reference, rules: rules.clone() });
        Ok(rules)
    }

    /// EF_ARR is looked for in the file's directory and then in those above it (9.2.7).
    fn read_rule(&mut self, (start, arr, record): (Path, Fid, u8)) -> Result<Vec<u8>, Error> {
        for directory in core::iter::successors(Some(start), |path| path.parent()) {
            let Some(path) = directory.child(arr) else { continue };
            let Some(fcp) = self.select_now(&path)? else { continue };
            let Some((len, _)) = fcp.structure().records() else { break };
            let read = Command::new(Ins::READ_RECORD, record, 0x04).with_le(len as u8);
            let bytes = self.exchange(&read)?.ok(&read, &path)?;
            return Ok(if bytes.len() == len { bytes } else { Vec::new() });
        }
        Ok(Vec::new())
    }
}
