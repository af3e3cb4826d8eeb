//! Taking turns at a card image, which is replaced in one step while it is locked.
//!
//! On Unix the image itself is locked. Windows cannot replace a file that is open, so there the
//! lock is a file beside the image, which goes when it is closed, even by a kill.

use std::fs::File;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{io, thread};

use tempfile::NamedTempFile;

/// How long to wait for another program that is using the image.
const PATIENCE: Duration = Duration::from_secs(10);
const PAUSE: Duration = Duration::from_millis(5);

/// Held until it is dropped.
#[derive(Debug)]
pub(super) struct Lock {
    #[cfg_attr(windows, expect(dead_code, reason = "being open is what locks it"))]
    file: Option<File>,
}

impl Lock {
    /// The lock, and the image as it is under that lock.
    pub(super) fn take(path: &Path) -> io::Result<(Lock, File)> {
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            if let Some(taken) = Lock::try_take(path)? {
                return Ok(taken);
            }
            thread::sleep(PAUSE);
        }
        Err(io::Error::new(io::ErrorKind::ResourceBusy, "another program is using it"))
    }
}

#[cfg(not(windows))]
impl Lock {
    fn try_take(path: &Path) -> io::Result<Option<(Lock, File)>> {
        use std::fs::TryLockError;
        use std::os::unix::fs::MetadataExt;

        let file = File::open(path)?;
        match file.try_lock() {
            // Whoever had the lock may have put another file in this one's place.
            Ok(()) if file.metadata()?.ino() == path.metadata()?.ino() => {
                Ok(Some((Lock { file: Some(file.try_clone()?) }, file)))
            }
            Err(TryLockError::Error(error)) => Err(error),
            _ => Ok(None),
        }
    }

    /// Puts `new` in the image's place, and keeps the lock.
    pub(super) fn replace(&mut self, new: NamedTempFile, image: &Path) -> io::Result<()> {
        new.as_file().lock()?;
        *self = Lock { file: Some(new.persist(image)?) };
        Ok(())
    }
}

#[cfg(not(windows))]
impl Drop for Lock {
    /// Closing does not unlock a file that a child process has inherited.
    fn drop(&mut self) {
        let _ = self.file.as_ref().map(File::unlock);
    }
}

#[cfg(windows)]
impl Lock {
    fn try_take(path: &Path) -> io::Result<Option<(Lock, File)>> {
        use std::os::windows::fs::OpenOptionsExt;

        const HIDDEN: u32 = 0x02;
        const DELETE_ON_CLOSE: u32 = 0x0400_0000;
        const SHARING_VIOLATION: i32 = 32;

        let image = path.canonicalize()?;
        let mut name = image.clone().into_os_string();
        name.push(".lock");
        let mut options = File::options();
        options.write(true).create(true).share_mode(0).attributes(HIDDEN);
        let file = match options.custom_flags(DELETE_ON_CLOSE).open(&name) {
            Ok(file) => Some(file),
            Err(error) if error.raw_os_error() == Some(SHARING_VIOLATION) => return Ok(None),
            // A lock that is just being deleted is denied too, but its folder takes other files.
            Err(_) if NamedTempFile::new_in(image.with_file_name("")).is_ok() => return Ok(None),
            // Nobody with our rights can replace an image in a folder that takes no new file.
            Err(_) => None,
        };
        Ok(Some((Lock { file }, File::open(image)?)))
    }

    /// Puts `new` in the image's place. A program that is reading the image, as a virus scanner
    /// may be, is in the way for a moment.
    pub(super) fn replace(&mut self, new: NamedTempFile, image: &Path) -> io::Result<()> {
        let (mut new, start) = (new.into_temp_path(), Instant::now());
        loop {
            match new.persist(image) {
                Ok(()) => return Ok(()),
                Err(failed) if start.elapsed() > PATIENCE => return Err(failed.error),
                Err(failed) => new = failed.path,
            }
            thread::sleep(PAUSE);
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::{Lock, NamedTempFile};

    #[test]
    fn an_image_is_free_once_its_lock_is_dropped_even_if_a_child_process_shares_it() {
        let image = NamedTempFile::new().unwrap();
        let (lock, _as_after_fork) = Lock::take(image.path()).unwrap();
        assert!(Lock::try_take(image.path()).unwrap().is_none());
        drop(lock);
        assert!(Lock::try_take(image.path()).unwrap().is_some());
    }
}
