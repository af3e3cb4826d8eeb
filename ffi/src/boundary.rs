//! What every function shares: statuses, and the checks on what comes from C.

use alloc::format;
use alloc::vec::Vec;
use core::ffi::{CStr, c_char, c_void};
use core::fmt::{self, Display, Write};

use simfirst_card::Error as CardError;
use simfirst_merge::Source;
use simfirst_mo::{HAS_MESSAGES, NoMemory};

/// The outcome of a call. Later releases may add more.
pub type simfirst_status = i32;

/// Done.
pub const SIMFIRST_OK: simfirst_status = 0;
/// A pointer is null, text is not UTF-8, or a number is not one of its constants.
pub const SIMFIRST_BAD_ARGUMENT: simfirst_status = 1;
/// The buffer is too short. Its `length` says what is needed.
pub const SIMFIRST_SHORT_BUFFER: simfirst_status = 2;
/// A document, image, key, name or path is not valid.
pub const SIMFIRST_BAD_INPUT: simfirst_status = 3;
/// The card cannot be reached or read, or it refused.
pub const SIMFIRST_CARD_ERROR: simfirst_status = 4;
/// The ME store cannot be read, or this build has none.
pub const SIMFIRST_STORE_ERROR: simfirst_status = 5;
/// There is no such object, value, child or event.
pub const SIMFIRST_NOT_FOUND: simfirst_status = 6;
/// More than one object fits.
pub const SIMFIRST_AMBIGUOUS: simfirst_status = 7;
/// The node is not a leaf of that type.
pub const SIMFIRST_WRONG_TYPE: simfirst_status = 8;
/// A fault in the library. Free the handle.
pub const SIMFIRST_INTERNAL_ERROR: simfirst_status = 9;
/// The call would pass the limit of `simfirst_set_memory_limit`. It has freed what it took.
pub const SIMFIRST_NO_MEMORY: simfirst_status = 10;

/// Where a value came from.
pub type simfirst_source = i32;

/// The card states it.
pub const SIMFIRST_SOURCE_USIM: simfirst_source = 0;
/// The device states it.
pub const SIMFIRST_SOURCE_ME: simfirst_source = 1;
/// Neither does.
pub const SIMFIRST_SOURCE_DEFAULT: simfirst_source = 2;

/// Your memory, for text or bytes. Text gets a NUL after it, so it needs `length + 1` bytes.
#[repr(C)]
pub struct simfirst_buffer {
    /// Where to write.
    pub data: *mut c_void,
    /// How much room there is.
    pub size: usize,
    /// Set to the length of the result, without any NUL.
    pub length: usize,
}

/// What a status means. The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_status_text(status: simfirst_status) -> *const c_char {
    let text = match status {
        SIMFIRST_OK => c"done",
        SIMFIRST_BAD_ARGUMENT => c"an argument is null or not valid",
        SIMFIRST_SHORT_BUFFER => c"the buffer is too short",
        SIMFIRST_BAD_INPUT => c"a document, image, key, name or path is not valid",
        SIMFIRST_CARD_ERROR => c"the card failed or refused",
        SIMFIRST_STORE_ERROR => c"the ME store cannot be read",
        SIMFIRST_NOT_FOUND => c"there is no such object or value",
        SIMFIRST_AMBIGUOUS => c"more than one object fits",
        SIMFIRST_WRONG_TYPE => c"the node is not a leaf of that type",
        SIMFIRST_INTERNAL_ERROR => c"a fault in simfirst",
        SIMFIRST_NO_MEMORY => c"there is not enough memory",
        _ => c"an unknown status",
    };
    text.as_ptr()
}

/// The library's version, such as "0.1.0". The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

pub(crate) type Outcome<T = ()> = Result<T, simfirst_status>;

/// Runs the body of a function. Without `std` a panic goes to `simfirst_panic` and never returns.
pub(crate) fn guard(body: impl FnOnce() -> Outcome) -> simfirst_status {
    #[cfg(feature = "std")]
    let body = || {
        std::panic::catch_unwind(core::panic::AssertUnwindSafe(body))
            .unwrap_or(Err(SIMFIRST_INTERNAL_ERROR))
    };
    body().err().unwrap_or(SIMFIRST_OK)
}

pub(crate) fn no_memory(_: NoMemory) -> simfirst_status {
    SIMFIRST_NO_MEMORY
}

pub(crate) fn given<T>(pointer: Option<T>) -> Outcome<T> {
    pointer.ok_or(SIMFIRST_BAD_ARGUMENT)
}

/// The choice with this number.
pub(crate) fn nth<T: Copy>(choices: &[T], number: i32) -> Outcome<T> {
    given(usize::try_from(number).ok().and_then(|index| choices.get(index).copied()))
}

pub(crate) fn source(source: Source) -> simfirst_source {
    match source {
        Source::Usim => SIMFIRST_SOURCE_USIM,
        Source::Me => SIMFIRST_SOURCE_ME,
        Source::Default => SIMFIRST_SOURCE_DEFAULT,
    }
}

/// Text from C. Only C can make one, so its contract vouches for the pointer.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct simfirst_text(*const c_char);

impl simfirst_text {
    pub(crate) fn optional(&self) -> Outcome<Option<&str>> {
        // SAFETY: a pointer that is not null is to text that ends in NUL, and outlives the call.
        let text = (!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) });
        text.map(|text| given(text.to_str().ok())).transpose()
    }

    pub(crate) fn get(&self) -> Outcome<&str> {
        given(self.optional()?)
    }
}

/// # Safety
/// Unless null, `start` must point to `count` items that outlive the result.
pub(crate) unsafe fn items<'a, T>(start: *const T, count: usize) -> Outcome<&'a [T]> {
    let is_valid = !start.is_null() && count <= isize::MAX as usize / size_of::<T>();
    // SAFETY: as this function demands.
    given(is_valid.then(|| unsafe { core::slice::from_raw_parts(start, count) }))
}

impl simfirst_buffer {
    pub(crate) fn put_bytes(&mut self, bytes: &[u8]) -> Outcome {
        self.fill(&mut |put| put(bytes))
    }

    /// It takes no memory, so that a configuration can be read when there is none.
    pub(crate) fn put_text(&mut self, text: &dyn Display) -> Outcome {
        let filled = self.fill(&mut |put| {
            let _ = write!(Pieces(put), "{text}");
            put(&[0]);
        });
        self.length -= 1;
        filled
    }

    /// `write` is run twice, first only to count. So a buffer that is too short is left as it is.
    pub(crate) fn fill(&mut self, write: &mut dyn FnMut(Put<'_>)) -> Outcome {
        self.length = 0;
        write(&mut |bytes| self.length += bytes.len());
        if self.size < self.length {
            return Err(SIMFIRST_SHORT_BUFFER);
        }
        let data = given(core::ptr::NonNull::new(self.data.cast::<u8>()))?.as_ptr();
        let mut done = 0;
        write(&mut |bytes| {
            let len = bytes.len().min(self.size - done);
            // SAFETY: `data` has room for `size` bytes, and is not ours.
            unsafe { data.add(done).copy_from_nonoverlapping(bytes.as_ptr(), len) };
            done += len;
        });
        Ok(())
    }
}

type Put<'a> = &'a mut dyn FnMut(&[u8]);

struct Pieces<'a>(Put<'a>);

impl Write for Pieces<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        (self.0)(text.as_bytes());
        Ok(())
    }
}

/// Fills the optional buffers. Each learns its length, even if the other is too short.
pub(crate) fn put_texts(pairs: [(Option<&mut simfirst_buffer>, &dyn Display); 2]) -> Outcome {
    let [first, second] =
        pairs.map(|(buffer, text)| buffer.map_or(Ok(()), |buffer| buffer.put_text(text)));
    first.and(second)
}

/// The cause of a handle's last failure.
#[derive(Default)]
pub(crate) struct Message(Vec<u8>);

impl Message {
    /// Always inlined, so that a build without messages links none of their code.
    #[inline(always)]
    pub(crate) fn set(&mut self, status: simfirst_status, cause: &dyn Display) -> simfirst_status {
        if HAS_MESSAGES {
            self.keep(cause);
        }
        status
    }

    pub(crate) fn set_card_error(&mut self, cause: CardError) -> simfirst_status {
        match cause {
            CardError::NoMemory(_) => SIMFIRST_NO_MEMORY,
            _ => self.set(SIMFIRST_CARD_ERROR, &cause),
        }
    }

    #[inline(never)]
    fn keep(&mut self, cause: &dyn Display) {
        self.0 = format!("{cause}\0").into_bytes();
    }

    pub(crate) fn as_ptr(message: Option<&Message>) -> *const c_char {
        message
            .filter(|message| !message.0.is_empty())
            .map_or(c"".as_ptr(), |message| message.0.as_ptr().cast())
    }
}

#[cfg(test)]
#[test]
fn a_panic_becomes_a_status() {
    assert_eq!(guard(|| panic!("on purpose")), SIMFIRST_INTERNAL_ERROR);
}
