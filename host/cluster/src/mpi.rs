//! The network of an MPI job. It makes only calls that return at once, so that a dead rank holds up nobody.

#![allow(unsafe_code, reason = "the `mpi` crate has no safe request that owns its buffer")]

use std::mem::ManuallyDrop;
use std::slice;

use mpi::Threading;
use mpi::environment::Universe;
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Equivalence, Source};

use crate::Network;

pub struct Mpi {
    world: SimpleCommunicator,
    outgoing: Vec<Transfer>,
    /// In the order in which they were matched.
    incoming: Vec<Transfer>,
    /// Dropping it waits for all other ranks, which a panic must not do.
    universe: ManuallyDrop<Universe>,
}

struct Transfer {
    peer: usize,
    /// `None` once it is complete.
    request: Option<Request<'static, [u8]>>,
    /// MPI's until then, so it is leaked if the transfer is dropped sooner.
    buffer: ManuallyDrop<Vec<u8>>,
}

impl Transfer {
    fn begin(peer: usize, buffer: Vec<u8>, start: impl FnOnce(&'static mut [u8]) -> Request<'static, [u8]>) -> Self {
        let mut buffer = ManuallyDrop::new(buffer);
        // SAFETY: only the request keeps the slice. The vector's bytes do not move, and only `finish` uses or
        // frees them, once the request is gone.
        let bytes = unsafe { slice::from_raw_parts_mut(buffer.as_mut_ptr(), buffer.len()) };
        Self { peer, request: Some(start(bytes)), buffer }
    }

    fn is_complete(&mut self) -> bool {
        self.request = self.request.take().and_then(|request| request.test().err());
        self.request.is_none()
    }

    fn finish(self) -> (usize, Vec<u8>) {
        assert!(self.request.is_none(), "the transfer is complete");
        (self.peer, ManuallyDrop::into_inner(self.buffer))
    }
}

impl Mpi {
    /// Only this thread may use it.
    pub fn join() -> Result<Self, String> {
        let (universe, threading) =
            mpi::initialize_with_threading(Threading::Funneled).ok_or("MPI is in use already")?;
        let (world, universe) = (universe.world(), ManuallyDrop::new(universe));
        if threading < Threading::Funneled {
            return Err("this MPI library allows no threads in a rank".into());
        }
        Ok(Self { world, outgoing: Vec::new(), incoming: Vec::new(), universe })
    }
}

impl Network for Mpi {
    fn rank(&self) -> usize {
        self.world.rank() as usize
    }

    fn size(&self) -> usize {
        self.world.size() as usize
    }

    fn send(&mut self, to: usize, bytes: Vec<u8>) {
        let receiver = self.world.process_at_rank(to as i32);
        self.outgoing.push(Transfer::begin(to, bytes, |bytes| receiver.immediate_send(StaticScope, &*bytes)));
    }

    fn receive(&mut self) -> Option<(usize, Vec<u8>)> {
        self.outgoing.extract_if(.., Transfer::is_complete).for_each(|sent| drop(sent.finish()));
        // A probe that finds nothing takes in what has arrived, for the next one to find.
        let probe = || self.world.any_process().immediate_matched_probe();
        while let Some((message, status)) = probe().or_else(probe) {
            let buffer = vec![0; status.count(u8::equivalent_datatype()) as usize];
            let start = |bytes| message.immediate_matched_receive_into(StaticScope, bytes);
            self.incoming.push(Transfer::begin(status.source_rank() as usize, buffer, start));
        }
        let count = self.incoming.len();
        let is_next = |&index: &usize| {
            let (earlier, rest) = self.incoming.split_at_mut(index);
            rest[0].is_complete() && earlier.iter().all(|transfer| transfer.peer != rest[0].peer)
        };
        let index = (0..count).find(is_next)?;
        Some(self.incoming.remove(index).finish())
    }

    fn is_busy(&self) -> bool {
        !self.outgoing.is_empty() || !self.incoming.is_empty()
    }

    fn close(self: Box<Self>) {
        drop(self.world);
        drop(ManuallyDrop::into_inner(self.universe));
    }

    fn abort(&self, status: i32) -> ! {
        self.world.abort(status)
    }
}
