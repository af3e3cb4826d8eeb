//! Results go to standard output and all else to standard error. Text from files and cards never
//! reaches a terminal with its control codes.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};
use simfirst::mo::{Code, Diagnostic, NodeDef, Severity};
use simfirst::{Secrets, Value};

use crate::failure::Failure;
use crate::fit;
use crate::shared::text;
pub(crate) use crate::shared::text::{MASK, count, safe};

static SHOWS_SECRETS: AtomicBool = AtomicBool::new(false);

static IS_CLOSED: AtomicBool = AtomicBool::new(false);

/// Whether whoever read standard output has gone.
pub(crate) fn is_closed() -> bool {
    IS_CLOSED.load(Ordering::Relaxed)
}

pub(crate) fn show_secrets(shows: bool) {
    SHOWS_SECRETS.store(shows, Ordering::Relaxed);
}

pub(crate) fn shows_secrets() -> bool {
    SHOWS_SECRETS.load(Ordering::Relaxed)
}

/// The styles for standard output. They are empty unless it is a terminal.
#[derive(Clone, Copy, Default)]
pub(crate) struct Palette {
    pub(crate) heading: Style,
    pub(crate) usim: Style,
    pub(crate) conflict: Style,
    pub(crate) faint: Style,
}

impl Palette {
    pub(crate) fn for_stdout() -> Palette {
        // On Windows, making the stream has the console take colours as text, if it can.
        match AutoStream::auto(io::stdout()).current_choice() {
            ColorChoice::Never | ColorChoice::Always => Palette::default(),
            _ => Palette {
                heading: Style::new().bold(),
                usim: AnsiColor::Green.on_default(),
                conflict: AnsiColor::Yellow.on_default().bold(),
                faint: Style::new().dimmed(),
            },
        }
    }
}

/// Prints text for people, whose parts from outside have been made [`safe`].
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    print_bytes(text.as_bytes())
}

/// The same for rows, which are made to [fit](fit::table) a terminal.
pub(crate) fn print_table(text: &str) -> Result<(), Failure> {
    match fit::terminal_width() {
        Some(width) => print(&fit::table(text, width)),
        None => print(text),
    }
}

/// Prints a result for programs, exactly, unless it is going to a terminal.
pub(crate) fn print_data(bytes: &[u8]) -> Result<(), Failure> {
    if !io::stdout().is_terminal() {
        return print_bytes(bytes);
    }
    print(&String::from_utf8_lossy(bytes).lines().map(|line| safe(line) + "\n").collect::<String>())
}

pub(crate) fn print_json(json: &serde_json::Value) -> Result<(), Failure> {
    print_data(format!("{json:#}\n").as_bytes())
}

/// Options for writing a file, which only its owner can read if it is new.
pub(crate) fn for_owner_only() -> fs::OpenOptions {
    let mut options = fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true);
    options
}

/// Writes files that only their owner can read, unless any of them exists.
pub(crate) fn create_files(
    folder: &Path,
    files: &[(PathBuf, impl AsRef<[u8]>)],
) -> Result<(), Failure> {
    let failed = |path: &Path, error: io::Error| {
        Failure::input(format!("cannot write {}: {error}", path.display()))
    };
    if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(Failure::input(format!("{} exists", path.display()))
            .help("nothing was written; name a new folder"));
    }
    let mut options = for_owner_only();
    options.create_new(true);
    fs::create_dir_all(folder).map_err(|error| failed(folder, error))?;
    files.iter().try_for_each(|(path, content)| {
        let parent = path.parent().map_or(Ok(()), fs::create_dir_all);
        parent
            .and_then(|()| options.open(path)?.write_all(content.as_ref()))
            .map_err(|error| failed(path, error))
    })
}

/// A closed pipe ends the output but not the command, whose exit status still counts.
fn print_bytes(bytes: &[u8]) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    match out.write_all(bytes).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
            IS_CLOSED.store(true, Ordering::Relaxed);
            Ok(())
        }
        result => Ok(result?),
    }
}

/// A value for people, masked if it is secret and `--show-secrets` was not given.
pub(crate) fn shown(def: &NodeDef, value: &Value) -> String {
    text::shown(def, value, shows_secrets())
}

/// The same choice, for the library.
pub(crate) fn secrets() -> Secrets {
    if shows_secrets() { Secrets::Shown } else { Secrets::Masked }
}

/// A value for programs, in which only the keys that a card alone has are masked.
pub(crate) fn for_programs(def: &NodeDef, value: &Value) -> Value {
    if def.is_card_only() && def.is_secret() && !shows_secrets() {
        MASK.into()
    } else {
        value.clone()
    }
}

/// A word as a shell must be given it.
pub(crate) fn quoted(word: impl AsRef<std::ffi::OsStr>) -> String {
    let word = word.as_ref().to_string_lossy();
    let harmless = if cfg!(windows) { r"\/._-:+" } else { "/._-:=+,@" };
    if !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || harmless.contains(c)) {
        word.into()
    } else if cfg!(windows) {
        // No file's name has such a quote there, and cmd knows no other kind.
        format!("\"{word}\"")
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

pub(crate) fn say(severity: Severity, message: impl Display) {
    let colour = match severity {
        Severity::Error => AnsiColor::Red,
        Severity::Warning => AnsiColor::Yellow,
        Severity::Note => AnsiColor::Cyan,
    };
    let style = colour.on_default().bold();
    to_stderr(&format!("{style}{}:{style:#} {}\n", severity.name(), safe(&message.to_string())));
}

/// Says what failed and what to do, and gives the exit status.
pub(crate) fn failure(failure: Failure) -> ExitCode {
    failure.messages.iter().for_each(|message| say(Severity::Error, message));
    failure.help.iter().for_each(|line| help(line));
    ExitCode::from(failure.status)
}

pub(crate) fn help(message: &str) {
    status(format!("  help: {message}"));
}

/// A line about what is being done.
pub(crate) fn status(message: impl Display) {
    to_stderr(&format!("{}\n", safe(&message.to_string())));
}

/// Prints diagnostics. Unless `each_missing`, an object's missing leaves make one line.
pub(crate) fn diagnostics<'a>(all: impl IntoIterator<Item = &'a Diagnostic>, each_missing: bool) {
    let mut missing: BTreeMap<_, Vec<&Diagnostic>> = BTreeMap::new();
    for diagnostic in all {
        match diagnostic.code {
            Code::MissingRequired if !each_missing => {
                missing.entry((diagnostic.mo, &diagnostic.object)).or_default().push(diagnostic)
            }
            _ => say(diagnostic.severity(), diagnostic),
        }
    }
    for group in missing.into_values() {
        let mut first = group[0].clone();
        if group.len() > 1 {
            first.message = format!(
                "{}; {} more likewise (--verbose lists them)",
                first.message,
                group.len() - 1
            )
            .into();
        }
        say(first.severity(), first);
    }
}

/// There is nowhere left to report that standard error failed.
fn to_stderr(line: &str) {
    let mut err = anstream::stderr().lock();
    let _ = err.write_all(line.as_bytes());
}
