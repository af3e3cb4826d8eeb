//! A port on Unix, whether or not it is a terminal.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::termios::{self, ControlModes, OptionalActions, QueueSelector};

use super::in_use;

pub(crate) struct Port {
    file: File,
    /// Whether it was we who set TIOCEXCL, and so may clear it.
    is_exclusive: bool,
}

impl Port {
    /// Programs lock a port in three ways: with TIOCEXCL, `flock` or a lock file. Each is honoured.
    pub(crate) fn open(device: &str, baud: u32) -> io::Result<Port> {
        let path = fs::canonicalize(device)?;
        if !fs::metadata(&path)?.file_type().is_char_device() {
            return Err(io::Error::other("it is not a serial device"));
        }
        if has_lock_file(&path) {
            return Err(in_use());
        }
        let file = match open_unless_exclusive(&path) {
            Err(error) if error.kind() == io::ErrorKind::ResourceBusy => return Err(in_use()),
            opened => opened?,
        };
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            return Err(in_use());
        }
        // On a pseudo-terminal TIOCEXCL would outlive us if we were killed.
        let is_exclusive = !path.starts_with("/dev/pts") && termios::ioctl_tiocexcl(&file).is_ok();
        let port = Port { file, is_exclusive };
        port.make_raw(baud)?;
        Ok(port)
    }

    /// Gives 0 if nothing came in time.
    pub(crate) fn read(&mut self, buffer: &mut [u8], patience: Duration) -> io::Result<usize> {
        if !self.wait_for(PollFlags::IN, patience)? {
            return Ok(0);
        }
        match self.file.read(buffer) {
            Ok(0) => Err(io::ErrorKind::UnexpectedEof.into()),
            Err(error) if is_passing(&error) => Ok(0),
            read => read,
        }
    }

    pub(crate) fn write(&mut self, mut bytes: &[u8], patience: Duration) -> io::Result<()> {
        let end = Instant::now() + patience;
        while !bytes.is_empty() {
            let left = end.checked_duration_since(Instant::now());
            self.wait_for(PollFlags::OUT, left.ok_or(io::ErrorKind::TimedOut)?)?;
            match self.file.write(bytes) {
                Ok(count) => bytes = &bytes[count..],
                Err(error) if is_passing(&error) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    fn wait_for(&self, event: PollFlags, patience: Duration) -> io::Result<bool> {
        let patience = Timespec::try_from(patience).ok();
        let mut files = [PollFd::new(&self.file, event)];
        match poll(&mut files, patience.as_ref()) {
            Err(rustix::io::Errno::INTR) => Ok(false),
            // macOS cannot poll a device. Trying it does not block, and need not be done in haste.
            Ok(_) if files[0].revents().contains(PollFlags::NVAL) => {
                std::thread::sleep(Duration::from_millis(1));
                Ok(true)
            }
            ready => Ok(ready? > 0),
        }
    }

    /// Eight bits, no parity and no flow control. A device that is no terminal has no settings.
    fn make_raw(&self, baud: u32) -> io::Result<()> {
        let Ok(mut settings) = termios::tcgetattr(&self.file) else { return Ok(()) };
        settings.make_raw();
        settings.control_modes |= ControlModes::CREAD | ControlModes::CLOCAL;
        settings.control_modes -= ControlModes::CRTSCTS | ControlModes::CSTOPB;
        settings.set_speed(baud)?;
        termios::tcsetattr(&self.file, OptionalActions::Now, &settings)?;
        // What cannot be thrown away here is skipped when the line is woken.
        let _ = termios::tcflush(&self.file, QueueSelector::IFlush);
        Ok(())
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        if self.is_exclusive {
            let _ = termios::ioctl_tiocnxcl(&self.file);
        }
        // Closing does not unlock a file that a child process has inherited.
        let _ = self.file.unlock();
    }
}

fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted)
}

/// The kernel lets root past TIOCEXCL, so the device is opened by a thread without that right.
fn open_unless_exclusive(path: &Path) -> io::Result<File> {
    let open = || {
        #[cfg(target_os = "linux")]
        if let Ok(mut rights) = rustix::thread::capabilities(None) {
            rights.effective -= rustix::thread::CapabilitySet::SYS_ADMIN;
            let _ = rustix::thread::set_capabilities(None, rights);
        }
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
        Ok(File::from(rustix::fs::open(path, flags, Mode::empty())?))
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().spawn_scoped(scope, open)?;
        thread.join().unwrap_or_else(|_| Err(io::Error::other("it cannot be opened")))
    })
}

/// A file such as `/var/lock/LCK..ttyUSB2` with the ID of a living process (FHS 5.9).
fn has_lock_file(device: &Path) -> bool {
    let name = device.strip_prefix("/dev").unwrap_or(device).to_string_lossy().replace('/', "_");
    let owner = fs::read_to_string(std::format!("/var/lock/LCK..{name}")).unwrap_or_default();
    let owner = owner.split_whitespace().next().and_then(|id| id.parse().ok());
    let owner = owner.filter(|&id| id > 0).and_then(rustix::process::Pid::from_raw);
    owner.is_some_and(|id| rustix::process::test_kill_process(id) != Err(rustix::io::Errno::SRCH))
}

#[cfg(test)]
mod tests {
    use super::Port;

    #[test]
    fn a_port_is_free_once_dropped_even_if_a_child_process_shares_it() {
        let open = || Port::open("/dev/null", 115_200);
        let port = open().unwrap();
        let _as_after_fork = port.file.try_clone().unwrap();
        assert!(open().is_err());
        drop(port);
        open().unwrap();
    }
}
