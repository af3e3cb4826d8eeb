//! What `--card` and `--me` may name. Files are told apart by their content.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

use crate::card::sim::Card;
use crate::card::transport::{AtModem, ImageFile, ModemOptions, TransportErrorKind};
use crate::card::{Transport, TransportError};
use crate::me_store::Store;
use crate::{Documents, Error, Mo};

/// Something that stands for a card.
#[non_exhaustive]
pub enum CardSource {
    /// A card image.
    Image(Box<ImageFile>),
    /// A document or a folder of documents, to be put on a card in memory.
    Documents(Documents),
    /// A card in a reader or a modem.
    Hardware(Box<dyn Transport + Send>),
}

impl CardSource {
    pub(crate) fn is_hardware(name: &OsStr) -> bool {
        name.to_str()
            .and_then(|name| name.split_once(':'))
            .is_some_and(|(kind, _)| ["pcsc", "at"].contains(&kind))
    }

    /// Opens a card image, `pcsc:INDEX`, `pcsc:NAME`, `at:DEVICE`, a document or a folder.
    ///
    /// Documents are [lenient](Documents::lenient), since reading reports their errors. `mo` is
    /// [assumed](Documents::assume) for them. `deadline` is the longest to wait for any one answer
    /// from a reader or modem.
    pub fn open(
        name: impl AsRef<OsStr>,
        mo: Option<Mo>,
        deadline: Duration,
    ) -> Result<CardSource, Error> {
        CardSource::open_with(name, mo, deadline, ModemOptions::default())
    }

    /// The same, with options in case it is a modem.
    pub fn open_with(
        name: impl AsRef<OsStr>,
        mo: Option<Mo>,
        deadline: Duration,
        modem: ModemOptions,
    ) -> Result<CardSource, Error> {
        match name.as_ref().to_str().and_then(|name| name.split_once(':')) {
            Some(("pcsc", reader)) => return Ok(CardSource::Hardware(pcsc(reader, deadline)?)),
            Some(("at", device)) => {
                let modem = AtModem::open_with(device, deadline, modem)?;
                return Ok(CardSource::Hardware(Box::new(modem)));
            }
            _ => {}
        }
        let path = Path::new(name.as_ref());
        let unusable = |what: &str| {
            TransportError::new(
                TransportErrorKind::Damaged,
                format!("{} is not a card image: {what}", path.display()),
            )
        };
        match Kind::of(path) {
            Kind::Documents => documents(path, mo).map(CardSource::Documents),
            Kind::Store => Err(unusable("it is a SQLite file, as an ME store is").into()),
            Kind::Empty => Err(unusable("it is empty").into()),
            Kind::Image | Kind::Missing | Kind::Binary => {
                Ok(CardSource::Image(Box::new(ImageFile::open(path)?)))
            }
        }
    }
}

/// Something that stands for the device's storage.
#[derive(Debug)]
#[non_exhaustive]
pub enum MeSource {
    /// An ME store.
    Store(Store),
    /// A document or a folder of documents.
    Documents(Documents),
}

impl MeSource {
    /// Opens an ME store, a document or a folder, as [`CardSource::open`] does.
    pub fn open(path: impl AsRef<Path>, mo: Option<Mo>) -> Result<MeSource, Error> {
        let path = path.as_ref();
        // Only SQLite may open a store: closing the file here would drop another thread's locks.
        let is_other = path.metadata().is_ok_and(|found| !found.is_file());
        match (!is_other).then(|| Store::open(path)) {
            Some(Ok(store)) => Ok(MeSource::Store(store)),
            Some(Err(error)) => match Kind::of(path) {
                Kind::Documents => documents(path, mo).map(MeSource::Documents),
                Kind::Image => Err(Error::ImageAsStore(path.into())),
                _ => Err(error.into()),
            },
            None => documents(path, mo).map(MeSource::Documents),
        }
    }
}

#[cfg(feature = "pcsc")]
fn pcsc(reader: &str, deadline: Duration) -> Result<Box<dyn Transport + Send>, TransportError> {
    Ok(Box::new(crate::card::transport::Pcsc::connect(reader, deadline)?))
}

#[cfg(not(feature = "pcsc"))]
fn pcsc(_: &str, _: Duration) -> Result<Box<dyn Transport + Send>, TransportError> {
    let message = "this build of simfirst cannot use card readers; install libpcsclite-dev, and \
        build it with `--features pcsc`";
    Err(TransportError::new(TransportErrorKind::Unsupported, message))
}

fn documents(path: &Path, mo: Option<Mo>) -> Result<Documents, Error> {
    let mut documents = Documents::new().assume(mo).lenient(true);
    documents.add_path(path).map(|()| documents)
}

enum Kind {
    Image,
    Store,
    Documents,
    /// Neither text nor anything of ours: probably a damaged image or store.
    Binary,
    Empty,
    /// Or unreadable. Opening it says which.
    Missing,
}

impl Kind {
    fn of(path: &Path) -> Kind {
        // A pipe can be read only once, and can be neither an image nor a store.
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Kind::Documents;
        }
        let mut start = Vec::new();
        match File::open(path).and_then(|file| file.take(64).read_to_end(&mut start)) {
            Err(_) => Kind::Missing,
            Ok(0) => Kind::Empty,
            Ok(_) if Card::is_image(&start) => Kind::Image,
            Ok(_) if Store::is_sqlite(&start) => Kind::Store,
            Ok(_) if is_text(&start) => Kind::Documents,
            Ok(_) => Kind::Binary,
        }
    }
}

/// Images and stores have small numbers near their start, which text does not.
fn is_text(start: &[u8]) -> bool {
    start.iter().any(u8::is_ascii_graphic) && !start.iter().any(|&byte| matches!(byte, 0x01..=0x06))
        || matches!(start, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..])
        || start.trim_ascii().is_empty()
}
