//! Finding and starting pcscd with vpcd as its reader.

use std::ffi::OsString;
use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::{env, io};

use crate::card::transport::vpcd;

use super::children::Children;
use super::error::Error;

pub(super) struct Installation {
    program: PathBuf,
    driver: PathBuf,
}

impl Installation {
    pub(super) fn find() -> Result<Installation, Error> {
        let path = env::var_os("PATH").unwrap_or_default();
        let mut programs = env::split_paths(&path)
            .chain(["/usr/sbin", "/usr/local/sbin"].map(PathBuf::from))
            .map(|folder| folder.join("pcscd"));
        let mut drivers = ["/usr/lib", "/usr/lib64", "/usr/local/lib"]
            .into_iter()
            .map(|lib| Path::new(lib).join("pcsc/drivers/serial/libifdvpcd.so"));
        Ok(Installation {
            program: programs
                .find(|program| program.is_file())
                .ok_or(Error::NotInstalled("pcscd"))?,
            driver: drivers.find(|driver| driver.is_file()).ok_or(Error::NotInstalled("vpcd"))?,
        })
    }

    pub(super) fn start(&self, folder: &Path, children: &mut Children) -> io::Result<Child> {
        let [readers, no_drivers] = ["readers", "usb"].map(|name| folder.join(name));
        [&readers, &no_drivers].into_iter().try_for_each(fs::create_dir)?;
        let reader = format!(
            "FRIENDLYNAME \"simfirst\"\nDEVICENAME /dev/null:{}\nLIBPATH {}\n",
            vpcd::PORT,
            self.driver.display()
        );
        fs::write(readers.join("vpcd"), reader)?;

        let mut words: Vec<OsString> = vec![
            self.program.clone().into(),
            "--foreground".into(),
            "--config".into(),
            readers.into(),
        ];
        // From version 2.0.1 it asks polkit about every client, and polkit does not know us.
        let usage = Command::new(&self.program).arg("--help").stdin(Stdio::null()).output()?;
        words.extend(
            String::from_utf8_lossy(&usage.stdout)
                .contains("--disable-polkit")
                .then(|| "--disable-polkit".into()),
        );

        let log = File::create(folder.join("log"))?;
        let mut command = children.command(&words, None);
        // In a group of its own it outlives a Ctrl-C, for as long as the command needs it.
        command
            .env("PCSCLITE_HP_DROPDIR", no_drivers)
            .stdin(Stdio::null())
            .stdout(log.try_clone()?)
            .stderr(log)
            .process_group(0);
        command.spawn()
    }
}

/// The end of what pcscd has said.
pub(super) fn log(folder: &Path) -> Vec<String> {
    let text = fs::read_to_string(folder.join("log")).unwrap_or_default();
    text.lines().skip(text.lines().count().saturating_sub(3)).map(String::from).collect()
}

/// A folder for the sockets, whose paths may have only about a hundred bytes.
pub(super) fn private_folder() -> io::Result<tempfile::TempDir> {
    let usual = std::path::absolute(env::temp_dir())?;
    let parent = if usual.as_os_str().len() <= 56 { usual } else { "/tmp".into() };
    let owner_only = std::os::unix::fs::PermissionsExt::from_mode(0o700);
    tempfile::Builder::new().prefix("simfirst-").permissions(owner_only).tempdir_in(parent)
}
