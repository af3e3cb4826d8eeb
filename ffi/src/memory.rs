//! Counting the library's memory, and keeping it under a limit.
//!
//! A failed allocation cannot be survived, so none may fail. The work [asks](Room) before each
//! step, and is refused while there is still a reserve for what it allocates until it asks again.

use core::alloc::{GlobalAlloc, Layout};
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;
#[cfg(feature = "std")]
use std::alloc::System as Heap;

use simfirst_mo::Room;

#[cfg(not(feature = "std"))]
use crate::bare_metal::Firmware as Heap;

const NO_LIMIT: usize = usize::MAX;

/// For the small things that are allocated without asking.
const RESERVE: usize = 1024 * size_of::<usize>();

static LIMIT: AtomicUsize = AtomicUsize::new(NO_LIMIT);
static USED: AtomicUsize = AtomicUsize::new(0);
/// The sum of all [`Promise`]s.
static PROMISED: AtomicUsize = AtomicUsize::new(0);
static NEEDED: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);
/// The largest block that has come of doubling in this call. Its list may double again at any time.
static GROWN: AtomicUsize = AtomicUsize::new(0);

/// Limits the memory that the library holds, in all handles together. SIZE_MAX is no limit, as at
/// first.
///
/// A call that would pass the limit gives SIMFIRST_NO_MEMORY, and frees what it took.
/// Configurations that you have stay usable. Without an operating system, the same happens if
/// `simfirst_alloc` cannot give the memory: the library tries that out, and so calls it more often.
///
/// A call is refused somewhat early, while a reserve of 1,024 words or more is left. That reserve
/// serves the look-ups and `simfirst_device_new`, which are never refused. The simulated card, ME
/// stores, DM messages and the parsers for JSON and TOML count, but do not stop at the limit.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_set_memory_limit(bytes: usize) {
    LIMIT.store(bytes, Relaxed);
}

/// The bytes that the library holds now, without any that your allocator adds.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_memory_used() -> usize {
    USED.load(Relaxed)
}

/// The most bytes that it has held since this function was last called.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_memory_peak() -> usize {
    PEAK.swap(USED.load(Relaxed), Relaxed)
}

/// The least limit that would have refused nothing since this function was last called. That is
/// more than the peak. It is known only while a limit is set, so set SIZE_MAX - 1 to find it out.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_memory_needed() -> usize {
    NEEDED.swap(0, Relaxed)
}

/// The room for one call.
pub(crate) fn room() -> Room {
    GROWN.store(0, Relaxed);
    if LIMIT.load(Relaxed) == NO_LIMIT { Room::UNLIMITED } else { Room::new(has_room) }
}

/// Memory that no call may take, because a look-up in a configuration may need it to compare keys.
pub(crate) struct Promise(usize);

impl Promise {
    pub(crate) fn new(bytes: usize) -> Promise {
        PROMISED.fetch_add(bytes, Relaxed);
        Promise(bytes)
    }
}

impl Drop for Promise {
    fn drop(&mut self) {
        PROMISED.fetch_sub(self.0, Relaxed);
    }
}

fn has_room(bytes: usize) -> bool {
    let wanted = bytes.saturating_add(RESERVE + PROMISED.load(Relaxed) + 4 * GROWN.load(Relaxed));
    let needed = USED.load(Relaxed).saturating_add(wanted);
    raise(&NEEDED, needed);
    needed <= LIMIT.load(Relaxed) && (cfg!(feature = "std") || heap_has(wanted))
}

/// The limit knows nothing of a heap's gaps, or of its other users.
fn heap_has(bytes: usize) -> bool {
    let Ok(layout) = Layout::from_size_align(bytes, 8) else { return false };
    // SAFETY: the size is not zero, and the block goes back with the same layout.
    unsafe {
        let block = Heap.alloc(layout);
        if !block.is_null() {
            Heap.dealloc(block, layout);
        }
        !block.is_null()
    }
}

struct Counted;

#[global_allocator]
static ALLOCATOR: Counted = Counted;

// SAFETY: every call is passed on as it is.
unsafe impl GlobalAlloc for Counted {
    #[inline(never)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as the caller promises.
        let block = unsafe { Heap.alloc(layout) };
        if !block.is_null() {
            count(layout.size());
        }
        block
    }

    #[inline(never)]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        USED.fetch_sub(layout.size(), Relaxed);
        // SAFETY: as the caller promises.
        unsafe { Heap.dealloc(block, layout) }
    }

    /// The block may be moved, so for a moment both sizes count.
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as the caller promises.
        let moved = unsafe { Heap.realloc(block, layout, size) };
        if !moved.is_null() {
            count(size);
            USED.fetch_sub(layout.size(), Relaxed);
            if size / 2 >= layout.size() {
                raise(&GROWN, size);
            }
        }
        moved
    }
}

fn count(bytes: usize) {
    raise(&PEAK, USED.fetch_add(bytes, Relaxed) + bytes);
}

/// Reading first spares most calls a write that other processors would have to wait for.
fn raise(highest: &AtomicUsize, value: usize) {
    if value > highest.load(Relaxed) {
        highest.fetch_max(value, Relaxed);
    }
}
