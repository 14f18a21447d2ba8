//! Rank 0's side of a job. One thread [serves](Hub::serve) the other ranks while another reads, solves and prints.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tenon_search::{Error, Seat, Solve};

use crate::network::Nap;
use crate::protocol::{Call, Phase, Reply, pack, unpack};
use crate::{Hello, Network, Urgency};

/// How long the result waits for the last news of the other ranks. A calm rank gives a plugin's call five seconds.
const LAST_NEWS: Duration = Duration::from_secs(10);
const LAST_NEWS_IF_URGENT: Duration = Duration::from_millis(500);

/// The other ranks, as rank 0 sees them.
pub struct Hub {
    state: Mutex<State>,
    /// The silence after which a rank counts as lost.
    timeout: Duration,
    warn: fn(&str),
}

/// The messages of rank 0, which are all that there are.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    /// Their number, in and out.
    pub messages: u64,
    /// Their size.
    pub bytes: u64,
    /// The time that it spent on them.
    pub time: Duration,
}

#[derive(Default)]
struct State {
    phase: Phase,
    /// From rank 1 on.
    peers: Vec<Peer>,
    /// From when it is ready for news until its result is taken.
    solve: Option<Solve>,
    /// The first failure of another rank.
    error: Option<Error>,
    was_interrupted: bool,
    is_out_of_memory: bool,
    traffic: Traffic,
}

#[derive(Clone, Default)]
struct Peer {
    hello: Option<Hello>,
    seat: Option<Seat>,
    silence: Duration,
    is_lost: bool,
    has_ended: bool,
    has_left: bool,
}

impl State {
    fn fail(&mut self, error: Error) {
        self.solve.iter().for_each(|solve| solve.fail(error.clone()));
        self.error.get_or_insert(error);
    }
}

impl Hub {
    /// For a job of so many ranks. `warn` is told of each that is lost.
    pub fn new(ranks: usize, timeout: Duration, warn: fn(&str)) -> Self {
        let state = State { peers: vec![Peer::default(); ranks - 1], ..State::default() };
        Self { state: Mutex::new(state), timeout, warn }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The number of ranks, with this one.
    pub fn ranks(&self) -> usize {
        self.state().peers.len() + 1
    }

    /// Waits until all ranks have read the same as this one, and gives each its seat. Returns this one's, or `None`
    /// if it `is_stopped` first.
    pub fn meet(&self, ours: Hello, is_stopped: impl Fn() -> bool) -> Result<Option<Seat>, Error> {
        let mut nap = Nap::new();
        while !is_stopped() {
            let mut state = self.state();
            if state.phase == Phase::Reading {
                state.phase = Phase::Ready;
            }
            state.error.clone().map_or(Ok(()), Err)?;
            if state.peers.iter().all(|peer| peer.hello.is_some()) {
                let theirs = state.peers.iter_mut().filter_map(|peer| peer.hello.take());
                let hellos: Vec<_> = [ours].into_iter().chain(theirs).collect();
                compare(&hellos)?;
                let seats = seats(&hellos);
                state.peers.iter_mut().zip(&seats[1..]).for_each(|(peer, &seat)| peer.seat = Some(seat));
                return Ok(Some(seats[0]));
            }
            drop(state);
            nap.take();
        }
        Ok(None)
    }

    /// Lets the other ranks take part in `solve`.
    pub fn attach(&self, solve: &Solve) {
        let mut state = self.state();
        state.error.iter().for_each(|error| solve.fail(error.clone()));
        state.solve = Some(solve.clone());
    }

    /// Whether another rank has reached the limit on memory.
    pub fn is_out_of_memory(&self) -> bool {
        self.state().is_out_of_memory
    }

    /// Whether another rank was sent a signal to stop.
    pub fn was_interrupted(&self) -> bool {
        self.state().was_interrupted
    }

    /// Stops the other ranks and takes in their last news. The solve does not change after this.
    pub fn gather(&self, urgency: Urgency) -> Traffic {
        let (start, mut nap) = (Instant::now(), Nap::new());
        let patience = if urgency == Urgency::Urgent { LAST_NEWS_IF_URGENT } else { LAST_NEWS };
        self.state().phase = Phase::Over(urgency);
        loop {
            let mut state = self.state();
            let is_complete = state.peers.iter().all(|peer| peer.has_ended || peer.is_lost);
            if is_complete || state.solve.is_none() || start.elapsed() >= patience {
                state.solve = None;
                return state.traffic;
            }
            drop(state);
            nap.take();
        }
    }

    /// Answers the other ranks until this one `is_done` and they have been told. Returns false if some cannot be.
    pub fn serve(&self, network: &mut dyn Network, is_done: &dyn Fn() -> bool) -> bool {
        let (mut nap, mut done_for) = (Nap::new(), Duration::ZERO);
        loop {
            let start = Instant::now();
            if is_done() {
                self.state().phase = Phase::Gone;
            }
            let mut answered = 0;
            // With a bound, so that a silent rank is noticed however busy the rest are.
            while let Some((rank, bytes)) = (answered < network.size()).then(|| network.receive()).flatten() {
                let reply = pack(&self.answer(rank, &bytes));
                let traffic = &mut self.state().traffic;
                traffic.messages += 2;
                traffic.bytes += (bytes.len() + reply.len()) as u64;
                network.send(rank, reply);
                answered += 1;
            }
            let passed = if answered > 0 {
                self.state().traffic.time += start.elapsed();
                nap = Nap::new();
                start.elapsed().min(Duration::from_millis(100))
            } else {
                nap.take()
            };
            let mut state = self.state();
            self.note_silence(&mut state, passed);
            if state.phase == Phase::Gone {
                done_for += passed;
                if state.peers.iter().all(|peer| peer.has_left) && !network.is_busy() {
                    return true;
                }
                if state.peers.iter().any(|peer| peer.is_lost) || done_for >= LAST_NEWS {
                    return false;
                }
            }
        }
    }

    fn answer(&self, rank: usize, bytes: &[u8]) -> Reply {
        let state = &mut *self.state();
        let Call { hello, news, ending } = unpack(bytes).unwrap_or_else(|| {
            state.fail(Error::Refused(format!("rank {rank} runs another version of Tenon than rank 0")));
            Call::default()
        });
        let orders = state.solve.as_ref().zip(news).map(|(solve, news)| solve.answer(rank, news));
        let has_ended = ending.is_some();
        if let Some(ending) = ending {
            state.was_interrupted |= ending.was_interrupted;
            state.is_out_of_memory |= ending.is_out_of_memory;
            ending.error.into_iter().for_each(|error| state.fail(error.on_rank(rank)));
        }
        let peer = &mut state.peers[rank - 1];
        (peer.silence, peer.is_lost, peer.has_left) = (Duration::ZERO, false, state.phase == Phase::Gone);
        peer.has_ended |= has_ended;
        peer.hello = hello.or(peer.hello.take());
        // A rank has no news before it has its seat, so none is missed.
        Reply { phase: state.phase, seat: peer.seat.filter(|_| state.solve.is_some()), orders }
    }

    fn note_silence(&self, state: &mut State, passed: Duration) {
        for rank in 1..=state.peers.len() {
            let peer = &mut state.peers[rank - 1];
            peer.silence += passed;
            if peer.silence < self.timeout || peer.has_left || std::mem::replace(&mut peer.is_lost, true) {
                continue;
            }
            let message = format!("rank {rank} has been silent for {:?}", self.timeout);
            if peer.seat.is_none() {
                state.fail(Error::Refused(message));
            } else if let Some(solve) = &state.solve {
                (self.warn)(&format!("{message}, so the others take over its subproblems"));
                solve.write_off(rank);
            }
        }
    }
}

/// Refuses ranks that differ from the first.
fn compare(hellos: &[Hello]) -> Result<(), Error> {
    let difference = |theirs: &Hello| {
        let build = (theirs.build != hellos[0].build).then(|| "the build of Tenon".into());
        hellos[0].identity.difference(&theirs.identity).or(build)
    };
    let mut odd = hellos.iter().enumerate().filter_map(|(rank, hello)| Some((rank, difference(hello)?)));
    let Some((rank, difference)) = odd.next() else { return Ok(()) };
    let others = match odd.count() {
        0 => String::new(),
        count => format!("\nfurther ranks that differ: {count}"),
    };
    Err(Error::Refused(format!(
        "rank {rank} differs from rank 0 in {difference}{others}\nevery rank needs the same files and arguments"
    )))
}

/// Unless the user says otherwise, ranks on the same cores share them out.
fn seats(hellos: &[Hello]) -> Vec<Seat> {
    let threads = |hello: &Hello| {
        let sharers = hellos.iter().filter(|other| other.cores.0 == hello.cores.0).count();
        hello.threads.unwrap_or((hello.cores.1 / sharers).max(1))
    };
    let threads: Vec<_> = hellos.iter().map(threads).collect();
    let (workers, mut next) = (threads.iter().sum(), 0);
    let seat = |(rank, threads)| {
        next += threads;
        Seat { rank, first_worker: next - threads, threads, workers }
    };
    threads.into_iter().enumerate().map(seat).collect()
}
