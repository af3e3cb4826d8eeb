//! Work that has a `Room` never holds more memory than it has asked for, with the reserve that the
//! room must keep. So it stays under any limit that it is given.

#![no_main]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use simfirst::card::usim::{Answer, Need, OnError, StepReader, files, tag};
use simfirst::merge::affiliation::{self, Journey, Situation};
use simfirst::merge::{Policy, Position, for_each_difference};
use simfirst::mo::{Mo, Reader, Room, Saved};
use simfirst_engine::{Me, Options};

static USED: AtomicUsize = AtomicUsize::new(0);
static GROWN: AtomicUsize = AtomicUsize::new(0);
/// The least limit under which nothing so far would have been refused.
static GRANTED: AtomicUsize = AtomicUsize::new(usize::MAX);

fn has(bytes: usize) -> bool {
    let reserve = 1024 * size_of::<usize>() + 4 * GROWN.load(Relaxed);
    GRANTED.fetch_max(USED.load(Relaxed) + bytes + reserve, Relaxed);
    bytes < 1 << 26
}

/// Starts a call of the C library, which may find the limit all but reached.
fn room() -> Room {
    GROWN.store(0, Relaxed);
    GRANTED.store(0, Relaxed);
    has(0);
    Room::new(has)
}

struct Watched;

#[global_allocator]
static ALLOCATOR: Watched = Watched;

// SAFETY: every call is passed on as it is.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if USED.fetch_add(layout.size(), Relaxed) + layout.size() > GRANTED.load(Relaxed) {
            GRANTED.store(usize::MAX, Relaxed);
            eprintln!("not asked for, at {}", std::backtrace::Backtrace::force_capture());
            std::process::abort();
        }
        // SAFETY: as the caller promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        USED.fetch_sub(layout.size(), Relaxed);
        // SAFETY: as the caller promises.
        unsafe { System.dealloc(block, layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as the caller promises, and the two blocks are apart.
        unsafe {
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            moved.copy_from_nonoverlapping(block, size.min(layout.size()));
            self.dealloc(block, layout);
            if size / 2 >= layout.size() {
                GROWN.fetch_max(size, Relaxed);
            }
            moved
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = work(bytes);
    GRANTED.store(usize::MAX, Relaxed);
});

/// The input is the ME's document, and after a NUL the card's. Without one, it is both.
fn work(bytes: &[u8]) -> Option<()> {
    let end = bytes.iter().position(|&byte| byte == 0);
    let (in_me, on_card) = end.map_or((bytes, bytes), |end| (&bytes[..end], &bytes[end + 1..]));
    let (mut me, mut options, mut mo) = (Me::default(), Options::default(), None);
    options.policy = Policy::ALL[bytes.len() % Policy::ALL.len()];
    let within = room();
    if let Ok(parsed) = Reader::new().within(within).read_xml(in_me) {
        mo = parsed.objects.first().map(|object| object.mo());
        me.add(parsed, within).ok()?;
    }
    let _ = Saved::read(bytes, room());

    let mut reader = StepReader::by_files(Mo::ALL);
    loop {
        reader.set_room(room());
        let Some(request) = reader.request().ok()?.cloned() else { break };
        reader.set_room(room());
        reader.answer(request.step, answer(&request.need, mo, on_card)).ok()?;
    }
    let within = room();
    reader.set_room(within);
    let config = me.resolve(reader.reading(OnError::UseMe).ok()?, &options, within).ok()?;

    for_each_difference(Some(&config), Some(&config), room(), &mut |_| panic!()).ok()?;
    let [from, to] = [53.46, 53.43].map(|north| Position::new(north, -3.01).map(Situation::at));
    for profile in affiliation::profiles(&config) {
        let mut journey = Journey::within(profile, from.as_ref()?, &config, room()).ok()?;
        room().check(journey.bytes_for_move(to.as_ref()?)).ok()?;
        journey.advance(to.as_ref()?);
    }
    me.saved().write(&mut |_| {}, room()).ok()?;
    let _ = me.remove(Mo::ProsePublicSafety, None, room());
    me.set(mo?, Some("1"), "Ext/new", "value".into(), room()).ok()
}

/// Bytes that are not XML are the file of DF_ProSe that their first byte picks.
fn answer<'a>(need: &Need, mo: Option<Mo>, bytes: &'a [u8]) -> Answer<'a> {
    let (first, rest) = bytes.split_first().unwrap_or((&0, &[]));
    let is_picked =
        |fids: &[_]| matches!(fids, [_, simfirst::card::file::Fid(fid)] if *fid as u8 == *first);
    match need {
        Need::Presence(_) => Answer::Bytes(&[]),
        Need::File(path) if *path == files::EF_UST.path => Answer::Bytes(&[0xFF; 16]),
        Need::File(path) if *path == files::EF_AD.path => Answer::Bytes(&[1, 0, 4, 2]),
        Need::File(path) if *path == files::EF_MST.path => Answer::Bytes(&[0, 0xFF, 7]),
        Need::File(path) if *path == files::EF_PST.path => Answer::Bytes(&[0xFF, 7]),
        Need::File(path) if is_picked(path.fids()) => Answer::Bytes(rest),
        Need::Record(path, _) if is_picked(path.fids()) => Answer::Bytes(rest),
        Need::Object(_, own) if Some(*own) == tag(mo.unwrap_or(Mo::McpttUserProfile)) => {
            Answer::Bytes(bytes)
        }
        _ => Answer::Absent,
    }
}
