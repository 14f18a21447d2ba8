//! The allocator. Reading and extraction make millions of small allocations, and every neighbourhood is extracted
//! anew, so those go to mimalloc. So do very large blocks, for its huge pages, which are off until the first of them
//! because they would double the memory of a small solve. The blocks in between are mostly arrays that grow. They go to
//! the system's allocator, which reuses what they leave behind, and so needs about a quarter less memory.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

use mimalloc::MiMalloc;

/// The sizes of the system's blocks.
const MIDDLING: std::ops::Range<usize> = 1025..LARGE;
const LARGE: usize = 16 << 20;

/// The size of block at which huge pages are next switched: off at the very first, and on at a large one.
static THRESHOLD: AtomicUsize = AtomicUsize::new(0);

static IS_BRAKING: AtomicBool = AtomicBool::new(false);

thread_local! {
    static IS_EXEMPT: Cell<bool> = const { Cell::new(false) };
}

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

/// Slows the allocations of all threads but this one to a crawl, so that work which is past the memory limit
/// gets no further while the result is written. Stopping them outright could leave a lock held.
pub fn brake() {
    exempt();
    IS_BRAKING.store(true, Relaxed);
    THRESHOLD.store(0, Relaxed);
}

/// Spares this thread the brake.
pub fn exempt() {
    IS_EXEMPT.set(true);
}

#[inline]
fn expect_block(size: usize) {
    if size >= THRESHOLD.load(Relaxed) {
        prepare_for(size);
    }
}

#[cold]
fn prepare_for(size: usize) {
    if !IS_BRAKING.load(Relaxed) {
        switch_huge_pages(size >= LARGE);
    } else if !IS_EXEMPT.get() {
        std::thread::sleep(Duration::from_nanos(32 * size.min(LARGE) as u64 + 1));
    }
}

fn switch_huge_pages(on: bool) {
    THRESHOLD.store(if on { usize::MAX } else { LARGE }, Relaxed);
    #[cfg(target_os = "linux")]
    {
        let (off, unused) = (libc::c_ulong::from(!on), libc::c_ulong::MIN);
        // SAFETY: it takes no pointer, and changes only how the kernel backs this process's pages.
        unsafe { libc::prctl(libc::PR_SET_THP_DISABLE, off, unused, unused, unused) };
    }
}

/// Calls a method of the allocator that has the blocks of a size.
macro_rules! by_size {
    ($size:expr, $($call:tt)*) => {
        if MIDDLING.contains(&$size) { System.$($call)* } else { MiMalloc.$($call)* }
    };
}

// SAFETY: a block's size decides its allocator, and the caller gives that size with each later call for the block.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        expect_block(layout.size());
        // SAFETY: the call is passed on as it came.
        unsafe { by_size!(layout.size(), alloc(layout)) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        expect_block(layout.size());
        // SAFETY: the call is passed on as it came.
        unsafe { by_size!(layout.size(), alloc_zeroed(layout)) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if MIDDLING.contains(&layout.size()) == MIDDLING.contains(&size) {
            expect_block(size);
            // SAFETY: the call is passed on as it came, and both sizes belong to this allocator.
            return unsafe { by_size!(size, realloc(block, layout, size)) };
        }
        // SAFETY: the caller vouches that `size` makes a layout with this alignment. Both blocks hold what is
        // copied, and the old one is only freed once there is a new one.
        unsafe {
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            moved
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the call is passed on as it came.
        unsafe { by_size!(layout.size(), dealloc(block, layout)) }
    }
}

#[test]
fn a_block_keeps_its_bytes_as_it_changes_hands() {
    let (sizes, mut block) = ([8, 1024, 1025, 5000, LARGE, LARGE + 1, LARGE - 1, 1024, LARGE, 8], Vec::new());
    let byte = |index: usize| (index % 251) as u8;
    for size in sizes {
        block.reserve_exact(size.saturating_sub(block.len()));
        block.extend((block.len()..size.min(6000)).map(byte));
        block.truncate(size);
        block.shrink_to(size);
        assert_eq!(block.capacity(), size);
        assert!(block.iter().copied().eq((0..size.min(6000)).map(byte)));
    }
}
