//! The side of any other rank. One thread [calls](Spoke::call) the hub while another reads and solves.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tenon_search::{News, Seat, Solve};

use crate::network::Nap;
use crate::protocol::{Call, Phase, Reply, pack, period, unpack};
use crate::{Ending, Hello, Network, Urgency};

/// How often a rank calls while it waits for its seat or for the end, at first. It doubles up to the period.
const EAGER: Duration = Duration::from_millis(1);

/// Rank 0, as another rank sees it.
#[derive(Default)]
pub struct Spoke {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    phase: Phase,
    seat: Option<Seat>,
    hello: Option<Hello>,
    /// Until its last news is sent.
    solve: Option<Solve>,
    ending: Option<Ending>,
    /// Whether the hub should be called before the usual time.
    is_due: bool,
}

impl State {
    fn is_over(&self) -> bool {
        matches!(self.phase, Phase::Over(_) | Phase::Gone)
    }
}

impl Spoke {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_while(&self, condition: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        self.changed.wait_while(self.state(), |state| condition(state)).unwrap_or_else(PoisonError::into_inner)
    }

    fn post(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.state();
        change(&mut state);
        state.is_due = true;
        self.changed.notify_all();
    }

    /// Waits until rank 0 has built the plugins, or has given up.
    pub fn await_builds(&self) {
        drop(self.wait_while(|state| state.phase == Phase::Reading));
    }

    /// Says what this rank has read, and waits for its seat. `None` if the job ends first.
    pub fn meet(&self, hello: Hello) -> Option<Seat> {
        self.post(|state| state.hello = Some(hello));
        let state = self.wait_while(|state| state.seat.is_none() && !state.is_over());
        state.seat.filter(|_| !state.is_over())
    }

    /// Makes `solve` a part of the job.
    pub fn attach(&self, solve: &Solve) {
        self.post(|state| state.solve = Some(solve.clone()));
    }

    /// Whether the work is to be stopped as if by a time limit. After a calm end, a solve stops by itself.
    pub fn is_cancelled(&self) -> bool {
        let state = self.state();
        state.is_over() && (state.phase != Phase::Over(Urgency::Calm) || state.solve.is_none())
    }

    /// Says that the work has ended.
    pub fn end(&self, ending: Ending) {
        self.post(|state| state.ending = Some(ending));
    }

    /// Calls the hub until it has gone. It fails if there is no reply within `timeout`.
    pub fn call(&self, network: &mut dyn Network, timeout: Duration) -> Result<(), String> {
        let (period, mut wait) = (period(network.size()), EAGER);
        loop {
            let (call, solve) = self.next_call();
            if call.hello.is_some() || call.ending.is_some() {
                wait = EAGER;
            }
            network.send(0, pack(&call));
            let Reply { phase, seat, orders } = await_reply(network, timeout)?;
            if let Some((solve, orders)) = solve.as_ref().zip(orders) {
                solve.obey(orders);
            }
            let mut state = self.state();
            (state.phase, state.seat) = (phase, seat.or(state.seat));
            self.changed.notify_all();
            if phase == Phase::Gone {
                return Ok(());
            }
            if state.is_over() {
                state.solve.iter().for_each(|solve| solve.control().stop());
            }
            match solve {
                _ if call.news.as_ref().is_some_and(News::has_more) => {}
                Some(solve) if !state.is_over() && !state.is_due => {
                    drop(state);
                    solve.await_news(wait);
                }
                _ => drop(self.changed.wait_timeout_while(state, wait, |state| !state.is_due)),
            }
            wait = (wait * 2).min(period);
        }
    }

    /// The next call, and the solve that its news is of.
    fn next_call(&self) -> (Call, Option<Solve>) {
        let mut state = self.state();
        state.is_due = false;
        let (solve, news) = (state.solve.clone(), state.solve.as_ref().map(Solve::news));
        let ending = state.ending.take_if(|_| !news.as_ref().is_some_and(News::has_more));
        state.solve.take_if(|_| ending.is_some());
        (Call { hello: state.hello.take(), news, ending }, solve)
    }
}

fn await_reply(network: &mut dyn Network, timeout: Duration) -> Result<Reply, String> {
    let (mut nap, mut silence) = (Nap::new(), Duration::ZERO);
    let mut reply = None;
    while silence < timeout {
        silence += nap.take();
        reply = network.receive().or(reply);
        if let Some((_, bytes)) = reply.take_if(|_| !network.is_busy()) {
            return unpack(&bytes).ok_or_else(|| "rank 0 runs another version of Tenon".into());
        }
    }
    Err(format!("rank 0 has been silent for {timeout:?}"))
}
