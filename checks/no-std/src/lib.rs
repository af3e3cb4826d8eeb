//! Builds only if nothing here pulls in `std`, whose panic handler would clash with this one
//! (E0152). It is outside the workspace so that no other crate can switch features on for it.

#![no_std]

use core::alloc::{GlobalAlloc, Layout};

pub use {simfirst_card, simfirst_merge, simfirst_mo};

struct NoMemory;

// SAFETY: an allocator may always answer that it has no memory.
unsafe impl GlobalAlloc for NoMemory {
    unsafe fn alloc(&self, _: Layout) -> *mut u8 {
        core::ptr::null_mut()
    }

    unsafe fn dealloc(&self, _: *mut u8, _: Layout) {}
}

#[global_allocator]
static ALLOCATOR: NoMemory = NoMemory;

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    loop {}
}
