//! The allocator. Reading and extraction make millions of small allocations, and every neighbourhood is extracted
//! anew, so it is mimalloc. Huge pages would double the memory of a small solve, so they are off until the first large block.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use mimalloc::MiMalloc;

const LARGE: usize = 8 << 20;

/// The size of block at which huge pages are next switched: off at the very first, and on at a large one.
static THRESHOLD: AtomicUsize = AtomicUsize::new(0);

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

#[inline]
fn expect_block(size: usize) {
    if size >= THRESHOLD.load(Relaxed) {
        switch_huge_pages(size >= LARGE);
    }
}

#[cold]
fn switch_huge_pages(on: bool) {
    THRESHOLD.store(if on { usize::MAX } else { LARGE }, Relaxed);
    #[cfg(target_os = "linux")]
    {
        let (off, unused) = (libc::c_ulong::from(!on), libc::c_ulong::MIN);
        // SAFETY: it takes no pointer, and changes only how the kernel backs this process's pages.
        unsafe { libc::prctl(libc::PR_SET_THP_DISABLE, off, unused, unused, unused) };
    }
}

// SAFETY: each call goes to mimalloc as it came, and its result is returned as it is.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        expect_block(layout.size());
        // SAFETY: see above.
        unsafe { MiMalloc.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        expect_block(layout.size());
        // SAFETY: see above.
        unsafe { MiMalloc.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        expect_block(size);
        // SAFETY: see above.
        unsafe { MiMalloc.realloc(block, layout, size) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: see above.
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}
