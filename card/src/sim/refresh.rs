//! The proactive command REFRESH (TS 102 223 6.4.7 and 6.6.13).

use alloc::vec::Vec;

use crate::file::{Aid, Fid, Path};
use crate::tlv::object;

/// What a REFRESH tells the terminal to do. The number of each is its code (TS 102 223 8.6).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RefreshMode {
    /// Initialise the application. Any file may have changed.
    InitialiseAllFiles = 0,
    /// These files have changed.
    Files = 1,
    /// Initialise the application. These files have changed.
    InitialiseFiles = 2,
    /// Initialise the application.
    Initialise = 3,
    /// Reset the card.
    ResetCard = 4,
    /// Reset the application.
    ResetApplication = 5,
    /// Reset the application's session. These files have changed.
    ResetSession = 6,
}

impl RefreshMode {
    /// Each of them, at the index of its code.
    pub const ALL: &[RefreshMode] = &[
        RefreshMode::InitialiseAllFiles,
        RefreshMode::Files,
        RefreshMode::InitialiseFiles,
        RefreshMode::Initialise,
        RefreshMode::ResetCard,
        RefreshMode::ResetApplication,
        RefreshMode::ResetSession,
    ];

    fn has_files(self) -> bool {
        matches!(
            self,
            RefreshMode::Files | RefreshMode::InitialiseFiles | RefreshMode::ResetSession
        )
    }
}

/// Why a card cannot raise a REFRESH.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RefreshError {
    /// No TERMINAL PROFILE since the last reset has offered REFRESH.
    #[error("the terminal has not said that it can take a REFRESH")]
    NotOffered,
    /// The mode names files, and none were given.
    #[error("a REFRESH in this mode must name a file")]
    NoFiles,
}

pub(super) const COMMAND_DETAILS: u8 = 0x81;
const DEVICES: u8 = 0x82;
const FILE_LIST: u8 = 0x92;
const AID: u8 = 0x2F;
const TYPE_REFRESH: u8 = 0x01;
const FROM_CARD_TO_TERMINAL: [u8; 2] = [0x81, 0x82];

/// What is left for the list of a command that 91xx can announce.
const MAX_LIST: usize = 220;

#[derive(Clone, Debug)]
pub(super) struct Refresh {
    mode: RefreshMode,
    files: Vec<Path>,
}

impl Refresh {
    /// `files` name an application by its whole AID.
    pub(super) fn new(mode: RefreshMode, files: Vec<Path>) -> Result<Refresh, RefreshError> {
        if !mode.has_files() {
            return Ok(Refresh { mode, files: Vec::new() });
        }
        if files.is_empty() {
            return Err(RefreshError::NoFiles);
        }
        // 7FFF in a list stands for one application. What no list can say, a wider mode covers.
        let refresh = Refresh { mode, files };
        let is_elsewhere =
            |file: &Path| file.aid().is_some() && file.aid() != refresh.application();
        if refresh.list().len() <= MAX_LIST && !refresh.files.iter().any(is_elsewhere) {
            return Ok(refresh);
        }
        let wider = match mode {
            RefreshMode::ResetSession => RefreshMode::ResetCard,
            _ => RefreshMode::InitialiseAllFiles,
        };
        Refresh::new(wider, Vec::new())
    }

    /// One command that covers this one and another.
    pub(super) fn and(mut self, other: Refresh) -> Result<Refresh, RefreshError> {
        let mode = match (self.mode, other.mode) {
            (mode, same) if mode == same => mode,
            modes if modes.0 as u8 >= 4 || modes.1 as u8 >= 4 => RefreshMode::ResetCard,
            _ => RefreshMode::InitialiseAllFiles,
        };
        self.files.retain(|file| !other.files.contains(file));
        Refresh::new(mode, [self.files, other.files].concat())
    }

    /// `number` tells the terminal's response to this command from that to another.
    pub(super) fn to_bytes(&self, number: u8) -> Vec<u8> {
        let mut body = object(COMMAND_DETAILS, &[number, TYPE_REFRESH, self.mode as u8]);
        body.extend(object(DEVICES, &FROM_CARD_TO_TERMINAL));
        if self.mode.has_files() {
            body.extend(object(FILE_LIST, &self.list()));
        }
        // Without an AID it is about the USIM.
        let is_other = |aid: &Aid| !aid.as_bytes().starts_with(Aid::USIM.as_bytes());
        if let Some(aid) = self.application().filter(is_other) {
            body.extend(object(AID, aid.as_bytes()));
        }
        object(0xD0, &body)
    }

    fn application(&self) -> Option<Aid> {
        self.files.iter().find_map(Path::aid)
    }

    /// 8.18: a count, and then each path from the MF.
    fn list(&self) -> Vec<u8> {
        let mut list = Vec::from([self.files.len() as u8]);
        for file in &self.files {
            let top = [Fid::MF].into_iter().chain(file.aid().map(|_| Fid::CURRENT_ADF));
            list.extend(top.chain(file.fids().iter().copied()).flat_map(|fid| fid.0.to_be_bytes()));
        }
        list
    }
}
