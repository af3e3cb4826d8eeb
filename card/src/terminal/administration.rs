//! Creating, resizing and deleting files. Clauses are those of ETSI TS 102 222.
//!
//! Cards differ in what they accept, so the commands have just the objects that pySim sends, in its
//! order.

use alloc::format;
use alloc::vec::Vec;

use super::{Demand, Purpose, Terminal};
use crate::apdu::{Command, Ins};
use crate::catalogue::files::Condition;
use crate::file::rules::{CREATE_DF, CREATE_EF, DELETE, DELETE_CHILD, NO_MODE};
use crate::file::{Fcp, Path, Sfi, Structure};
use crate::tlv::object;
use crate::{Error, Transport};

/// A card may keep some bytes of a BER-TLV file for itself. A sysmoISIM-SJA5 keeps two.
pub(crate) const BER_TLV_OVERHEAD: usize = 16;

/// A change to the files that a card has.
#[derive(Clone, Debug)]
pub(crate) enum Operation {
    Create(Path, Template),
    Resize(Path, usize),
    Delete(Path),
}

/// What CREATE FILE says about a file (6.3.2.2).
#[derive(Clone, Debug)]
pub(crate) struct Template {
    pub(crate) structure: Structure,
    /// The size of the content, or the room in a BER-TLV file.
    pub(crate) size: usize,
    pub(crate) sfi: Option<Sfi>,
    /// The security attributes, with their tag.
    pub(crate) security: Vec<u8>,
}

impl Template {
    pub(crate) fn to_bytes(&self, path: &Path) -> Vec<u8> {
        let mut body = object(0x82, &self.structure.descriptor(true));
        body.extend(object(0x83, &fid(path)));
        // Operational and activated.
        body.extend(object(0x8A, &[0x05]));
        body.extend(&self.security);
        if self.structure != Structure::Directory {
            body.extend(object(0x80, &number(self.size)));
            body.extend(object(0x88, self.sfi.map(|sfi| sfi.value() << 3).as_slice()));
        }
        if self.structure == Structure::BerTlv {
            // The lengths of its objects are coded as in DER.
            body.extend(object(0xA5, &object(0x84, &[0x01])));
        }
        object(0x62, &body)
    }
}

impl Operation {
    pub(crate) fn path(&self) -> &Path {
        let (Operation::Create(path, _) | Operation::Resize(path, _) | Operation::Delete(path)) =
            self;
        path
    }

    /// The command on the wire.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        Command::new(self.ins(), 0, 0).with_data(&self.data()).to_bytes()
    }

    fn ins(&self) -> Ins {
        match self {
            Operation::Create(..) => Ins::CREATE_FILE,
            Operation::Resize(..) => Ins::RESIZE_FILE,
            Operation::Delete(_) => Ins::DELETE_FILE,
        }
    }

    fn data(&self) -> Vec<u8> {
        match self {
            Operation::Create(path, template) => template.to_bytes(path),
            Operation::Resize(path, size) => {
                object(0x62, &[object(0x83, &fid(path)), object(0x80, &number(*size))].concat())
            }
            Operation::Delete(path) => fid(path),
        }
    }

    /// Whether a file with this FCP, or the lack of one, is what the operation is to leave.
    fn is_done(&self, found: Option<&Fcp>) -> bool {
        let holds = |fcp: &Fcp, size| {
            let overhead = if fcp.structure() == Structure::BerTlv { BER_TLV_OVERHEAD } else { 0 };
            fcp.capacity().is_none_or(|capacity| capacity.saturating_add(overhead) >= size)
        };
        match (self, found) {
            (Operation::Create(_, template), Some(fcp)) => {
                fcp.structure() == template.structure && holds(fcp, template.size)
            }
            (Operation::Resize(_, size), Some(fcp)) => holds(fcp, *size),
            (Operation::Delete(_), None) => true,
            _ => false,
        }
    }
}

impl<T: Transport> Terminal<T> {
    /// What the card demands for an operation on a file with this FCP, in a directory with that.
    pub(crate) fn demand_for(
        &mut self,
        operation: &Operation,
        file: &Fcp,
        directory: &Fcp,
    ) -> Result<Demand, Error> {
        let (path, parent) = (operation.path(), directory_of(operation.path()));
        let to = |mode, verb| Purpose { ins: operation.ins(), mode, verb, usual: Condition::Adm };
        self.restarting(|terminal| match operation {
            Operation::Create(_, template) if template.structure == Structure::Directory => {
                terminal.demand(&parent, directory, to(CREATE_DF, "given a new directory"))
            }
            Operation::Create(..) => {
                terminal.demand(&parent, directory, to(CREATE_EF, "given a new file"))
            }
            Operation::Resize(..) => terminal.demand(path, file, to(NO_MODE, "resized")),
            Operation::Delete(_) => {
                let by_parent = terminal.demand(&parent, directory, to(DELETE_CHILD, "deleted"))?;
                Ok(terminal.demand(path, file, to(DELETE, "deleted"))?.or(by_parent))
            }
        })
    }

    /// Carries out an operation, and checks by a SELECT that it has had its effect.
    pub(crate) fn administer(
        &mut self,
        operation: &Operation,
        demand: &Demand,
    ) -> Result<(), Error> {
        let (path, directory) = (operation.path(), directory_of(operation.path()));
        let data = operation.data();
        let command = Command::new(operation.ins(), 0, 0).with_data(&data);
        self.restarting(|terminal| {
            // After a reset the command may have been carried out, and must not be sent again.
            if operation.is_done(terminal.select_now(path)?.as_ref()) {
                return Ok(());
            }
            terminal.open(&directory)?;
            terminal.updates += 1;
            let response = terminal.exchange(&command)?;
            let response = terminal.repeat_with_keys(&command, &directory, demand, response)?;
            if !response.status.is_done_after_retries() {
                response.ok(&command, path)?;
            }
            if operation.is_done(terminal.select_now(path)?.as_ref()) {
                return Ok(());
            }
            let problem = format!("is not as it should be after {}", operation.ins());
            Err(Error::file(path, problem))
        })
    }
}

fn directory_of(path: &Path) -> Path {
    path.parent().unwrap_or(Path::MF)
}

fn fid(path: &Path) -> Vec<u8> {
    path.fids().last().map_or(Vec::new(), |fid| fid.0.to_be_bytes().into())
}

/// At least two bytes.
fn number(value: usize) -> Vec<u8> {
    let unused = ((value as u64).leading_zeros() / 8).min(6) as usize;
    (value as u64).to_be_bytes()[unused..].into()
}
