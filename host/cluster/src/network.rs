//! What the ranks need of a transport, and how they wait for it.

use std::thread;
use std::time::{Duration, Instant};

/// Messages between numbered processes. Those from one sender come in order, and no call waits for another process.
pub trait Network {
    /// The number of this process.
    fn rank(&self) -> usize;
    /// The number of processes.
    fn size(&self) -> usize;
    /// Begins to send a message.
    fn send(&mut self, to: usize, bytes: Vec<u8>);
    /// Moves all transfers on, and returns a message that has come, with its sender.
    fn receive(&mut self) -> Option<(usize, Vec<u8>)>;
    /// Whether a message is on its way in or out, and needs [`Network::receive`] to be called.
    fn is_busy(&self) -> bool;
    /// Leaves the job, which all other processes are doing too.
    fn close(self: Box<Self>);
    /// Ends all processes, with an exit status.
    fn abort(&self, status: i32) -> !;
}

/// Whether this build can [`join`] a job.
pub const HAS_MPI: bool = cfg!(feature = "mpi");

/// Joins the MPI job that this process was started in.
pub fn join() -> Result<Box<dyn Network>, String> {
    #[cfg(feature = "mpi")]
    return Ok(Box::new(crate::mpi::Mpi::join()?));
    #[cfg(not(feature = "mpi"))]
    Err("this Tenon was built without MPI".into())
}

/// Sleeps between looks at the network, for longer while nothing comes. MPI's own ways to wait keep a core busy.
pub struct Nap(Duration);

impl Nap {
    const SHORTEST: Duration = Duration::from_micros(250);
    const LONGEST: Duration = Duration::from_millis(2);

    pub fn new() -> Self {
        Self(Self::SHORTEST)
    }

    /// Returns the time that has passed for this process. A job that is suspended as a whole must not find its
    /// ranks silent when it wakes, so that is never much.
    pub fn take(&mut self) -> Duration {
        let start = Instant::now();
        thread::sleep(self.0);
        self.0 = (self.0 * 2).min(Self::LONGEST);
        start.elapsed().min(Duration::from_millis(100))
    }
}
