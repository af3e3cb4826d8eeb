//! A simulated card that lives in a file.

use std::borrow::ToOwned;
use std::format;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::vec::Vec;

use tempfile::NamedTempFile;

use super::image_lock::Lock;
use crate::apdu::Ins;
use crate::sim::Card;
use crate::wire::transport::{Protocol, Transport, TransportError, TransportErrorKind};

/// More than the largest objects of all the MOs together.
const MAX_IMAGE: u64 = 256 << 20;

/// A simulated card and its image file.
///
/// The file is locked from the first command until [`finish`](Transport::finish), which saves any
/// change by replacing the file in one step. So programs take turns as they would at a reader, and
/// one that is killed leaves the old image whole. Dropping it saves too, but cannot report errors.
#[derive(Debug)]
pub struct ImageFile {
    path: PathBuf,
    card: Card,
    /// The file's content and the card's revision when the two were last the same.
    image: Vec<u8>,
    revision: u64,
    lock: Option<Lock>,
    is_shared: bool,
    /// The file when a shared card last looked for changes.
    seen: Option<Stamp>,
}

/// Differs whenever a file has been replaced: its time of change, and its number if it has one.
type Stamp = (SystemTime, u64);

impl ImageFile {
    /// Writes a new image, readable by its owner only. It never overwrites a file.
    pub fn create(path: impl AsRef<Path>, card: &Card) -> Result<(), TransportError> {
        let path = path.as_ref();
        let created =
            staged(path, &card.to_image()).and_then(|file| Ok(file.persist_noclobber(path)?));
        created.and_then(|_| sync_directory(path)).map_err(|error| failed(path, "create", &error))
    }

    /// Opens an image. One that is missing or damaged is an error, and is left as it is.
    pub fn open(path: impl AsRef<Path>) -> Result<ImageFile, TransportError> {
        let path = path.as_ref().to_owned();
        let image = File::open(&path)
            .and_then(|file| read(&file))
            .map_err(|error| failed(&path, "open", &error))?;
        let card = parse(&path, &image)?;
        Ok(ImageFile {
            path,
            revision: card.revision(),
            card,
            image,
            lock: None,
            is_shared: false,
            seen: None,
        })
    }

    /// For a card that stays in a reader for long: the file is locked only while it is saved, and
    /// changes by other programs are taken up at each reset. If the terminal can take a REFRESH,
    /// they are taken up before each command, and the card raises one.
    #[must_use]
    pub fn shared(mut self) -> ImageFile {
        self.is_shared = true;
        self
    }

    /// The card, for example to inject a fault.
    pub fn card_mut(&mut self) -> &mut Card {
        &mut self.card
    }

    /// Locks the file, and takes up what another program has written to it meanwhile.
    fn begin(&mut self) -> Result<(), TransportError> {
        if self.lock.is_some() {
            return Ok(());
        }
        let locked = Lock::take(&self.path).and_then(|(lock, file)| Ok((lock, read(&file)?)));
        let (lock, image) = locked.map_err(|error| failed(&self.path, "open", &error))?;
        if image != self.image {
            let has_changes = self.card.revision() != self.revision;
            let newer = parse(&self.path, &image)?;
            if self.card.can_refresh() {
                self.card.update_from(newer);
            } else {
                self.card = newer;
            }
            (self.image, self.revision) = (image, self.card.revision());
            if has_changes {
                let message = format!("{} was changed by another program", self.path.display());
                return Err(TransportError::new(TransportErrorKind::Busy, message));
            }
        }
        self.lock = Some(lock);
        Ok(())
    }

    /// Reads the file only if it may be another than at the last look.
    fn look_for_changes(&mut self) -> Result<(), TransportError> {
        let stamp = stamp(&self.path);
        if stamp.is_none() || stamp != self.seen {
            self.flush()?;
            self.begin()?;
            (self.seen, self.lock) = (stamp, None);
        }
        Ok(())
    }

    fn save(&mut self) -> io::Result<()> {
        // Through a symbolic link it is the target that must be replaced.
        let target = fs::canonicalize(&self.path)?;
        let permissions = fs::metadata(&target)?.permissions();
        if permissions.readonly() {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
        }
        let image = self.card.to_image();
        let file = staged(&target, &image)?;
        file.as_file().set_permissions(permissions)?;
        self.lock.as_mut().ok_or(io::ErrorKind::ResourceBusy)?.replace(file, &target)?;
        (self.image, self.revision) = (image, self.card.revision());
        sync_directory(&target)
    }
}

impl Transport for ImageFile {
    fn transmit(&mut self, command: &[u8], response: &mut [u8]) -> Result<usize, TransportError> {
        if !self.is_shared {
            self.begin()?;
        } else if self.card.can_refresh() {
            self.look_for_changes()?;
        }
        let answered = self.card.transmit(command, response);
        // A sequence number that was answered and not saved could be used again.
        if command.get(1) == Some(&Ins::AUTHENTICATE.0) {
            self.flush()?;
        }
        answered
    }

    fn protocol(&self) -> Protocol {
        self.card.protocol()
    }

    fn atr(&self) -> Option<&[u8]> {
        Some(self.card.atr())
    }

    fn reset(&mut self) -> Result<(), TransportError> {
        if self.is_shared {
            self.flush()?;
            self.begin()?;
            self.lock = None;
        }
        Transport::reset(&mut self.card)
    }

    fn flush(&mut self) -> Result<(), TransportError> {
        if self.card.revision() == self.revision {
            return Ok(());
        }
        self.begin()?;
        let saved = self.save();
        self.lock.take_if(|_| self.is_shared);
        if let Err(error) = saved {
            // What could not be saved did not happen.
            self.card = parse(&self.path, &self.image)?;
            self.revision = self.card.revision();
            return Err(failed(&self.path, "save", &error));
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), TransportError> {
        let flushed = self.flush();
        self.lock = None;
        flushed
    }
}

impl Drop for ImageFile {
    fn drop(&mut self) {
        let _ = self.finish();
    }
}

fn stamp(path: &Path) -> Option<Stamp> {
    let metadata = fs::metadata(path).ok()?;
    #[cfg(unix)]
    let number = std::os::unix::fs::MetadataExt::ino(&metadata);
    #[cfg(not(unix))]
    let number = 0;
    Some((metadata.modified().ok()?, number))
}

fn read(file: &File) -> io::Result<Vec<u8>> {
    let mut image = Vec::new();
    let mut file = file.take(64);
    file.read_to_end(&mut image)?;
    if Card::is_image(&image) {
        file.set_limit(MAX_IMAGE);
        file.read_to_end(&mut image)?;
    }
    Ok(image)
}

fn parse(path: &Path, image: &[u8]) -> Result<Card, TransportError> {
    Card::from_image(image).map_err(|error| {
        TransportError::new(TransportErrorKind::Damaged, format!("{}: {error}", path.display()))
    })
}

/// A temporary file beside `path` that has `bytes` safely on disk.
fn staged(path: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    if bytes.len() as u64 > MAX_IMAGE {
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, "it is past the limit of 256 MiB"));
    }
    let mut file = tempfile::Builder::new().prefix(".simfirst").tempfile_in(directory(path))?;
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    Ok(file)
}

fn sync_directory(path: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(directory(path))?.sync_all() } else { Ok(()) }
}

fn directory(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn failed(path: &Path, action: &str, error: &io::Error) -> TransportError {
    let kind = match error.kind() {
        io::ErrorKind::NotFound => TransportErrorKind::NoReader,
        io::ErrorKind::ResourceBusy => TransportErrorKind::Busy,
        _ => TransportErrorKind::Other,
    };
    TransportError::new(kind, format!("cannot {action} the card image {}: {error}", path.display()))
}
