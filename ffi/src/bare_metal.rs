//! Without an operating system, memory and panics are the firmware's business.

use core::alloc::{GlobalAlloc, Layout};
use core::ffi::c_void;

unsafe extern "C" {
    /// Without an operating system, you define this: `size` bytes aligned to `align`, which is at
    /// most 8. Null ends in `simfirst_panic`, unless `simfirst_set_memory_limit` was called.
    fn simfirst_alloc(size: usize, align: usize) -> *mut c_void;

    /// Without an operating system, you define this: takes back what `simfirst_alloc` gave.
    fn simfirst_dealloc(memory: *mut c_void, size: usize);

    /// Without an operating system, you define this: memory ran out, or the library has a fault.
    /// It must not return.
    fn simfirst_panic();
}

pub(crate) struct Firmware;

// SAFETY: the firmware's two functions promise what this trait does.
unsafe impl GlobalAlloc for Firmware {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: any size may be asked for.
        unsafe { simfirst_alloc(layout.size(), layout.align()).cast() }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: `memory` came from `alloc`, with this layout.
        unsafe { simfirst_dealloc(memory.cast(), layout.size()) }
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        // SAFETY: it takes nothing and touches nothing of ours.
        unsafe { simfirst_panic() }
    }
}
