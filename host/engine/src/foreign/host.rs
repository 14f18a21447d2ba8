//! The functions that plugins call.
//!
//! Each is called with a context that [`Engine::lend`] made, during the call that it was made for. The
//! engine is then mutably borrowed by `lend` and touched by nothing else. That is the reason for each
//! `unsafe` block that turns a pointer back into a reference.
//!
//! The plugin holds `&mut` to its context for the whole call. So a function here writes to that context only through
//! the pointer that it is given, and one that can run further plugin code first puts another context in its place.

use std::mem::MaybeUninit;
use std::ptr::NonNull;

use abi_stable::std_types::{RSlice, RStr};
use tenon_plugin::raw::{Read as _, Write};
use tenon_plugin::{Atom, IntVar, LIMIT, Nested, Outcome, Posting, Read, Snapshot, abi};

use crate::Engine;
use crate::engine::OUTSIDE;
use crate::store::Store;

/// The context that plugins are lent. It is kept between calls, because filling it in costs as much as a small
/// propagator does, and outside the engine, because the engine is borrowed while they use it.
pub struct Lent {
    context: NonNull<MaybeUninit<abi::Context>>,
    /// The engine's layout when it was filled in. That is never 0, because the constant has been added.
    layout: u64,
}

impl Default for Lent {
    fn default() -> Self {
        Self { context: Box::leak(Box::new_uninit()).into(), layout: 0 }
    }
}

impl Drop for Lent {
    fn drop(&mut self) {
        // SAFETY: it came from a box, and no call is in progress when its engine is dropped.
        drop(unsafe { Box::from_raw(self.context.as_ptr()) });
    }
}

impl<const LEARN: bool> Engine<LEARN> {
    #[inline]
    pub(super) fn reader(&self) -> abi::Reader {
        reader(&self.store)
    }

    /// Shows the current domains to `look`.
    pub(crate) fn with_snapshot<T>(&self, look: impl FnOnce(&Snapshot) -> T) -> T {
        let reader = self.reader();
        // SAFETY: the engine is borrowed, so its arrays stay as they are.
        look(unsafe { Snapshot::new(&reader) })
    }

    /// A context that points to no engine yet.
    #[inline]
    fn context(&self) -> abi::Context {
        abi::Context {
            reader: self.reader(),
            revs: self.words.as_ptr(),
            rev_count: self.words.values().len(),
            explains: self.wants_reasons(),
            host: const { &table::<LEARN>() },
            engine: std::ptr::null_mut(),
        }
    }

    /// Gives `call` a context for the engine.
    #[inline(always)]
    pub(super) fn lend<T>(&mut self, call: impl FnOnce(*mut abi::Context) -> T) -> T {
        if self.lent.layout != self.layout() {
            self.renew_lent();
        }
        let (context, explains) = (self.lent.context.as_ptr().cast::<abi::Context>(), self.wants_reasons());
        let engine = std::ptr::from_mut(self);
        // SAFETY: the context lives as long as the engine, and no call is using it: `reentrantly` has set aside that
        // of any outer one. The store is reached through `engine`, so changes made through that leave it valid.
        unsafe {
            (*context).explains = explains;
            (*context).reader.source = (&raw const (*engine).store).cast();
            (*context).engine = engine.cast();
        }
        call(context)
    }

    /// Runs `body`, which may call plugins, from within a call of a plugin.
    fn reentrantly<T>(&mut self, body: impl FnOnce(&mut Self) -> T) -> T {
        let spare = self.spare_lent.pop().unwrap_or_default();
        let outer = std::mem::replace(&mut self.lent, spare);
        let result = body(self);
        self.spare_lent.push(std::mem::replace(&mut self.lent, outer));
        result
    }

    /// Changes whenever an array that plugins read has moved or changed its length.
    #[inline]
    fn layout(&self) -> u64 {
        self.store.layout + self.words.layout
    }

    #[cold]
    fn renew_lent(&mut self) {
        let context = self.context();
        self.lent.layout = self.layout();
        // SAFETY: as in `lend`.
        unsafe { self.lent.context.write(MaybeUninit::new(context)) }
    }

    /// Lets a plugin change domains, if the variable exists.
    #[inline]
    fn prune(&mut self, atom: Atom, change: impl FnOnce(&mut Self) -> Outcome) -> bool {
        self.goal_pruned |= self.running == OUTSIDE;
        if self.knows(atom) { change(self).is_ok() } else { self.refuse("used a variable that does not exist") }
    }

    #[cold]
    fn refuse(&mut self, message: &str) -> bool {
        self.fault(self.new_source(), message);
        false
    }
}

#[inline]
pub(super) fn reader<const LEARN: bool>(store: &Store<LEARN>) -> abi::Reader {
    unsafe extern "C" fn skip<const LEARN: bool>(source: *const (), side: u32, value: i64) -> i64 {
        // SAFETY: a reader is used only while the store is unchanged.
        unsafe { &*source.cast::<Store<LEARN>>() }.skip_sparse(side, value)
    }

    unsafe extern "C" fn next_hole<const LEARN: bool>(source: *const (), side: u32, value: i64) -> i64 {
        // SAFETY: a reader is used only while the store is unchanged.
        unsafe { &*source.cast::<Store<LEARN>>() }.next_sparse_hole(side, value)
    }

    let (lows, holes, words, word_count) = store.pointers();
    abi::Reader {
        lows,
        sides: store.lows().len(),
        holes,
        words,
        word_count,
        source: std::ptr::from_ref(store).cast(),
        skip: skip::<LEARN>,
        next_hole: next_hole::<LEARN>,
    }
}

/// Defines functions that run a body on the context's engine and then renew the part of the context that it
/// can have outdated. The word before `fn` is the function that renews it.
macro_rules! host_functions {
    ($($renew:ident fn $name:ident($engine:ident $(, $parameter:ident: $kind:ty)*) $(-> $result:ty)? $body:block)*) => {$(
        unsafe extern "C" fn $name<const LEARN: bool>(context: *mut abi::Context $(, $parameter: $kind)*) $(-> $result)? {
            // SAFETY: see the module's comment.
            let $engine = unsafe { &mut *(*context).engine.cast::<Engine<LEARN>>() };
            let result = $body;
            // SAFETY: the plugin has handed its context over for this call, and the body has not lent it.
            $renew(unsafe { &mut *context }, $engine);
            result
        }
    )*};
}

/// After a call that moves no array.
#[inline]
fn nothing<const LEARN: bool>(_: &mut abi::Context, _: &Engine<LEARN>) {}

/// After a change of domains, which may have allocated the bits of a variable.
#[inline]
fn bits<const LEARN: bool>(context: &mut abi::Context, engine: &Engine<LEARN>) {
    (_, _, context.reader.words, context.reader.word_count) = engine.store.pointers();
}

/// The pointers to the engine and its store stay, because new ones would end with this function's borrow.
fn all<const LEARN: bool>(context: &mut abi::Context, engine: &Engine<LEARN>) {
    let renewed = engine.context();
    let reader = abi::Reader { source: context.reader.source, ..renewed.reader };
    *context = abi::Context { engine: context.engine, reader, ..renewed };
}

host_functions! {
    bits fn impose(engine, atom: abi::Atom) -> bool {
        engine.prune(Atom(atom), |engine| {
            debug_assert!(!engine.is_true(Atom(atom)));
            engine.store.assert(Atom(atom), engine.default_cause())
        })
    }

    bits fn infer(engine, atom: abi::Atom, reason: RSlice<'_, abi::Atom>) -> bool {
        let premises = reason.iter().map(|&premise| Atom(premise));
        match premises.clone().find(|&premise| !engine.knows(premise) || !engine.is_true(premise)) {
            Some(_) => engine.refuse("gave a reason with an atom that is not true"),
            None => engine.prune(Atom(atom), |engine| engine.raw_infer(Atom(atom), |_, why| why.extend(premises))),
        }
    }

    bits fn infer_lazily(engine, atom: abi::Atom, token: u32) -> bool {
        engine.prune(Atom(atom), |engine| engine.raw_infer_lazily(Atom(atom), token))
    }

    bits fn remove_range(engine, side: u32, low: i64, high: i64) -> bool {
        let x = IntVar::from_parts(side, 0);
        engine.prune(x.at_least(low), |engine| tenon_plugin::Domains::remove_range(engine, x, low, high))
    }

    nothing fn reject(engine) -> bool {
        engine.raw_reject().is_ok()
    }

    all fn new_revs(engine, count: u32, value: i64) -> u32 {
        engine.new_revs(count, value)
    }

    nothing fn set_rev(engine, index: u32, value: i64) {
        if (index as usize) < engine.words.values().len() {
            engine.set_rev(index, value);
        }
    }

    all fn new_var(engine, min: i64, max: i64) -> u32 {
        let min = min.clamp(-LIMIT, LIMIT);
        engine.raw_new_var(min, max.clamp(min, LIMIT))
    }

    nothing fn watch(engine, side: u32, offset: i64, events: u32, tag: usize) {
        if side >> 1 < engine.var_count() {
            engine.raw_watch(IntVar::from_parts(side, offset), events, tag);
        }
    }

    nothing fn set_priority(engine, priority: u8) {
        engine.queue.set_priority(engine.running, priority);
    }

    nothing fn set_idempotent(engine) {
        engine.raw_set_idempotent();
    }

    nothing fn push(engine) {
        engine.raw_push();
    }

    nothing fn sleep(engine) {
        engine.raw_sleep();
    }

    all fn add(engine, posting: abi::Posting) -> bool {
        engine.prune(Atom::TRUE, |engine| engine.reentrantly(|engine| engine.raw_add(Posting(posting))))
    }

    nothing fn emit(engine, op: abi::Op) {
        engine.emitted.push(op);
    }

    all fn solve(engine, max_failures: u64, data: *mut (), found: abi::FoundSolution) -> abi::NestedEnd {
        let step = std::mem::take(&mut engine.emitted);
        // SAFETY: the plugin pairs the callback with its data, and the engine rests while it runs.
        let mut report = |engine: &Engine<LEARN>| unsafe { (found.0)(data, &engine.reader()) };
        match engine.reentrantly(|engine| engine.solve_nested(step, max_failures, &mut report)) {
            Ok(Nested::Stopped) => abi::NestedEnd::Stopped,
            Ok(Nested::Exhausted) => abi::NestedEnd::Exhausted,
            Ok(Nested::Limit) => abi::NestedEnd::Limit,
            Err(_) => abi::NestedEnd::Aborted,
        }
    }
}

/// Unlike the functions above it leaves the context as it is, so the plugin may still be reading through it.
unsafe extern "C" fn implies<const LEARN: bool>(context: *mut abi::Context, a: u32, b: u32) -> bool {
    // SAFETY: see the module's comment.
    let engine = unsafe { &*(*context).engine.cast::<Engine<LEARN>>() };
    let [a, b] = [a, b].map(tenon_plugin::BoolVar::from_side);
    engine.knows(a.atom()) && engine.knows(b.atom()) && engine.raw_implies(a, b)
}

extern "C" fn find_table<const LEARN: bool>(name: RStr<'_>) -> *const () {
    match name.as_str() {
        abi::NestedTable::NAME => std::ptr::from_ref(const { &abi::NestedTable { solve: solve::<LEARN> } }).cast(),
        abi::ImplicationTable::NAME => {
            std::ptr::from_ref(const { &abi::ImplicationTable { implies: implies::<LEARN> } }).cast()
        }
        _ => std::ptr::null(),
    }
}

/// Whether the host has the table of a capability.
pub fn has_capability(name: &str) -> bool {
    !find_table::<false>(name.into()).is_null()
}

const fn table<const LEARN: bool>() -> abi::HostTable {
    abi::HostTable {
        impose: impose::<LEARN>,
        infer: infer::<LEARN>,
        infer_lazily: infer_lazily::<LEARN>,
        remove_range: remove_range::<LEARN>,
        reject: reject::<LEARN>,
        new_revs: new_revs::<LEARN>,
        set_rev: set_rev::<LEARN>,
        new_var: new_var::<LEARN>,
        watch: watch::<LEARN>,
        set_priority: set_priority::<LEARN>,
        set_idempotent: set_idempotent::<LEARN>,
        push: push::<LEARN>,
        sleep: sleep::<LEARN>,
        add: add::<LEARN>,
        emit: emit::<LEARN>,
        table: abi::FindTable(find_table::<LEARN>),
    }
}
