//! Reading a card in steps, and REFRESH.

use alloc::boxed::Box;
use core::mem::MaybeUninit;

use simfirst_card::file::{Aid, Fid, Path};
use simfirst_card::usim::{Answer, Need, Refresh, StepError, StepReader, files_to_watch};
use simfirst_card::{Error, Key};
use simfirst_mo::{Mo, Room};

use crate::boundary::*;
use crate::config::simfirst_config;
use crate::device::{PROTOCOLS, simfirst_device, simfirst_protocol};
use crate::memory::room;

/// Reads one card without waiting for it, and keeps what it has read. Make a new one for a new
/// card.
pub struct simfirst_reader(StepReader);

/// Where the path of a file starts.
pub type simfirst_application = i32;

/// In no application.
pub const SIMFIRST_IN_MF: simfirst_application = 0;
/// In the USIM, which is 7FFF.
pub const SIMFIRST_IN_USIM: simfirst_application = 1;
/// In the ISIM, which is 7FFF. On a card without one, such a file is absent.
pub const SIMFIRST_IN_ISIM: simfirst_application = 2;

const TOPS: [Path; 3] = [Path::MF, Path::application(Aid::USIM), Path::application(Aid::ISIM)];

/// A file or a directory on the card.
#[derive(Default)]
#[repr(C)]
pub struct simfirst_file {
    /// What 7FFF stands for.
    pub application: simfirst_application,
    /// The identifiers from 3F00 down to the file itself, such as 3F00, 7FFF, 6F38.
    pub path: [u16; 8],
    /// How many those are.
    pub depth: usize,
}

/// What a reader needs.
pub type simfirst_need_kind = i32;

/// Nothing more. Call `simfirst_resolve_from`.
pub const SIMFIRST_NEED_NOTHING: simfirst_need_kind = 0;
/// The response to `command`, with its status word. You need not do GET RESPONSE.
pub const SIMFIRST_NEED_APDU: simfirst_need_kind = 1;
/// Whether `file` is there. It may be the application itself. Supply no bytes if it is.
pub const SIMFIRST_NEED_PRESENCE: simfirst_need_kind = 2;
/// All of the transparent `file`.
pub const SIMFIRST_NEED_FILE: simfirst_need_kind = 3;
/// The record of `file` with the `number`, from 1. One past the last is absent.
pub const SIMFIRST_NEED_RECORD: simfirst_need_kind = 4;
/// The value of the object in `file` whose tag is `number`, without the tag and the length.
pub const SIMFIRST_NEED_OBJECT: simfirst_need_kind = 5;

/// What a reader needs next.
#[repr(C)]
pub struct simfirst_need {
    /// Which of the fields below count.
    pub kind: simfirst_need_kind,
    /// Give this back with the answer, so that a late answer to an earlier need is known.
    pub step: u32,
    /// The APDU. It is valid until the next call with the reader.
    pub command: *const u8,
    /// How long that is.
    pub command_length: usize,
    /// The file.
    pub file: simfirst_file,
    /// The record's number, or the tag.
    pub number: u32,
}

/// A reader that needs files, records and objects, as a modem gives them by QMI, RIL or +CRSM.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_reader_for_files(
    reader: Option<&mut MaybeUninit<Box<simfirst_reader>>>,
) -> simfirst_status {
    guard(|| {
        let reader = given(reader)?;
        room().check(0).map_err(no_memory)?;
        reader.write(Box::new(simfirst_reader(StepReader::by_files(Mo::ALL))));
        Ok(())
    })
}

/// A reader that needs APDUs. Nobody else may select a file on their channel during a read. `pin`
/// is optional. It is sent only if the card asks for it, never on the last try, and never again
/// unless the card has accepted it.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_reader_for_apdus(
    protocol: simfirst_protocol,
    pin: simfirst_text,
    reader: Option<&mut MaybeUninit<Box<simfirst_reader>>>,
) -> simfirst_status {
    guard(|| {
        let (protocol, reader) = (nth(PROTOCOLS, protocol)?, given(reader)?);
        room().check(0).map_err(no_memory)?;
        let mut steps = StepReader::by_apdus(Mo::ALL, protocol);
        if let Some(pin) = pin.optional()? {
            steps.set_pin(Key::pin(pin).or(Err(SIMFIRST_BAD_INPUT))?);
        }
        reader.write(Box::new(simfirst_reader(steps)));
        Ok(())
    })
}

/// Frees a reader, at any step.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_reader_free(reader: Option<Box<simfirst_reader>>) {
    drop(reader);
}

/// What the reader needs next. It is the same until you answer with one of the next three
/// functions.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_reader_next(
    reader: Option<&mut simfirst_reader>,
    need: Option<&mut MaybeUninit<simfirst_need>>,
) -> simfirst_status {
    guard(|| {
        let (reader, need) = (given(reader)?, given(need)?);
        let request = reader.within(room()).request().map_err(no_memory)?;
        let (kind, command, file, number) = match request.map(|request| &request.need) {
            None => (SIMFIRST_NEED_NOTHING, &[][..], None, 0),
            Some(Need::Apdu(command)) => (SIMFIRST_NEED_APDU, &command[..], None, 0),
            Some(Need::Presence(file)) => (SIMFIRST_NEED_PRESENCE, &[][..], Some(file), 0),
            Some(Need::File(file)) => (SIMFIRST_NEED_FILE, &[][..], Some(file), 0),
            Some(Need::Record(file, n)) => (SIMFIRST_NEED_RECORD, &[][..], Some(file), (*n).into()),
            Some(Need::Object(file, tag)) => {
                (SIMFIRST_NEED_OBJECT, &[][..], Some(file), tag.value())
            }
            Some(_) => return Err(SIMFIRST_INTERNAL_ERROR),
        };
        need.write(simfirst_need {
            kind,
            step: request.map_or(0, |request| request.step),
            command: command.as_ptr(),
            command_length: command.len(),
            file: file.map(simfirst_file::of).unwrap_or_default(),
            number,
        });
        Ok(())
    })
}

/// Gives the bytes that were needed. `bytes` may be null if there are none. An answer to another
/// step than the present one is SIMFIRST_NOT_FOUND, and changes nothing. SIMFIRST_NO_MEMORY
/// cancels.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn simfirst_reader_supply(
    reader: Option<&mut simfirst_reader>,
    step: u32,
    bytes: *const u8,
    length: usize,
) -> simfirst_status {
    guard(|| {
        // SAFETY: the header's contract.
        let bytes = if length == 0 { &[] } else { unsafe { items(bytes, length) }? };
        given(reader)?.answer(step, Answer::Bytes(bytes))
    })
}

/// Says that the card itself has answered that there is no such thing: 6A82 for a file, 6A83 for a
/// record, 6A88 for a tag. The ME's values then hold, so say this of nothing else.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_reader_absent(
    reader: Option<&mut simfirst_reader>,
    step: u32,
) -> simfirst_status {
    guard(|| given(reader)?.answer(step, Answer::Absent))
}

/// Says that it could not be had, for any other reason. `simfirst_resolve_from` will then fail.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_reader_failed(
    reader: Option<&mut simfirst_reader>,
    step: u32,
) -> simfirst_status {
    guard(|| given(reader)?.answer(step, Answer::Failed))
}

/// Stops waiting for an answer, and forgets what has failed. The next need goes on from what has
/// been read.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_reader_cancel(reader: Option<&mut simfirst_reader>) -> simfirst_status {
    guard(|| given(reader).map(|reader| reader.0.cancel()))
}

/// Takes a proactive command, from its tag D0 on, and says whether the configuration may have
/// changed. If so, the reader has cancelled, and needs what it must read again. What cannot be
/// understood counts as a change of every file. The TERMINAL RESPONSE is yours to send.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn simfirst_reader_refresh(
    reader: Option<&mut simfirst_reader>,
    command: *const u8,
    length: usize,
    may_have_changed: Option<&mut MaybeUninit<bool>>,
) -> simfirst_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (reader, command) = (given(reader)?, unsafe { items(command, length) }?);
        given(may_have_changed)?.write(reader.0.refresh(Refresh::of(command)));
        Ok(())
    })
}

/// The same for a modem that names a file or a directory, and does not pass on the command. A null
/// `file` stands for all.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_reader_file_changed(
    reader: Option<&mut simfirst_reader>,
    file: Option<&simfirst_file>,
    may_have_changed: Option<&mut MaybeUninit<bool>>,
) -> simfirst_status {
    guard(|| {
        let path = file.map_or(Ok(Path::MF), simfirst_file::get)?;
        given(may_have_changed)?.write(given(reader)?.0.file_changed(&path));
        Ok(())
    })
}

/// Each file that the configuration can depend on, from 0 until SIMFIRST_NOT_FOUND. Register these
/// with a modem that reports only the changes that it is asked for.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_file_to_watch(
    index: usize,
    file: Option<&mut MaybeUninit<simfirst_file>>,
) -> simfirst_status {
    guard(|| {
        let (file, found) = (given(file)?, files_to_watch(Mo::ALL).nth(index));
        file.write(simfirst_file::of(&found.ok_or(SIMFIRST_NOT_FOUND)?.path));
        Ok(())
    })
}

/// As `simfirst_resolve`, with what a reader has read in place of the device's card. It does not
/// touch the card, so call it again whenever the ME's side changes.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_resolve_from(
    device: Option<&mut simfirst_device>,
    reader: Option<&mut simfirst_reader>,
    config: Option<&mut MaybeUninit<Box<simfirst_config>>>,
) -> simfirst_status {
    guard(|| {
        let (device, reader, config, room) =
            (given(device)?, given(reader)?, given(config)?, room());
        let stored = device.read_store(room)?;
        let reading = reader.within(room).reading(device.options.on_card_error);
        let reading = reading.map_err(|cause| match cause {
            Error::Cancelled => device.error.set(SIMFIRST_CARD_ERROR, &"the reader needs more"),
            _ => device.error.set_card_error(cause),
        })?;
        config.write(device.resolve(reading, stored, room)?);
        Ok(())
    })
}

impl simfirst_reader {
    pub(crate) fn within(&mut self, room: Room) -> &mut StepReader {
        self.0.set_room(room);
        &mut self.0
    }

    fn answer(&mut self, step: u32, answer: Answer<'_>) -> Outcome {
        self.within(room()).answer(step, answer).map_err(|cause| match cause {
            StepError::NoMemory(_) => SIMFIRST_NO_MEMORY,
            _ => SIMFIRST_NOT_FOUND,
        })
    }
}

impl simfirst_file {
    fn of(path: &Path) -> simfirst_file {
        let application = TOPS.iter().position(|top| top.aid() == path.aid()).unwrap_or(0);
        let mut file = simfirst_file { application: application as i32, ..Default::default() };
        let top = [Fid::MF].into_iter().chain(path.aid().map(|_| Fid::CURRENT_ADF));
        for (place, fid) in file.path.iter_mut().zip(top.chain(path.fids().iter().copied())) {
            (*place, file.depth) = (fid.0, file.depth + 1);
        }
        file
    }

    fn get(&self) -> Outcome<Path> {
        let (top, below) =
            match (nth(&TOPS, self.application)?, given(self.path.get(..self.depth))?) {
                (Path::MF, [0x3F00, 0x7FFF, ..]) => return Err(SIMFIRST_BAD_ARGUMENT),
                (application, [0x3F00, 0x7FFF, below @ ..]) => (application, below),
                // Any directory but DF_TELECOM may be an application under its own identifier.
                (Path::MF, [0x3F00, top @ 0x7F00..=0x7FFE, below @ ..]) if *top != 0x7F10 => {
                    (TOPS[1], below)
                }
                (application, [0x3F00, top @ 0x7F00..=0x7FFE, below @ ..]) if *top != 0x7F10 => {
                    (application, below)
                }
                (_, [0x3F00, below @ ..]) => (Path::MF, below),
                _ => return Err(SIMFIRST_BAD_ARGUMENT),
            };
        given(below.iter().try_fold(top, |path, &fid| path.child(Fid(fid))))
    }
}
