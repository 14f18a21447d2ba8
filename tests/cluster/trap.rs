//! A plugin for queens, which can hold a process in the middle of its search.
//!
//! With `TRAP` set, the process writes its id to the file `trapped` at a certain call, and then does what the
//! variable says. With `TRAP_RANK` only that rank does, and the others crawl until it has.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use std::{env, fs, process, thread};

use tenon_plugin::prelude::*;

const TRAP_AT: u64 = 2000;

static CALLS: AtomicU64 = AtomicU64::new(0);

fn pass() {
    let calls = CALLS.fetch_add(1, Ordering::Relaxed);
    if calls < TRAP_AT || calls % 20 != 0 {
        return;
    }
    let Ok(trap) = env::var("TRAP") else { return };
    if env::var("TRAP_RANK").is_ok_and(|rank| Ok(rank) != env::var("OMPI_COMM_WORLD_RANK")) {
        if fs::metadata("trapped").is_err() {
            thread::sleep(Duration::from_millis(5));
        }
    } else if calls == TRAP_AT {
        // Long enough for the search to look at its clock and note where it is, before the next stop.
        thread::sleep(Duration::from_millis(if trap == "hang" { 120 } else { 0 }));
    } else if calls == 3 * TRAP_AT {
        println!("chatter");
        let draft = format!("trapped-{}", process::id());
        fs::write(&draft, process::id().to_string()).and_then(|()| fs::rename(&draft, "trapped")).unwrap();
        match &*trap {
            "panic" => panic!("as requested"),
            "abort" => process::abort(),
            "hang" => thread::sleep(Duration::from_secs(300)),
            _ => {}
        }
    }
}

/// x != y
#[derive(Args)]
struct Differ {
    x: IntVar,
    y: IntVar,
}

impl Constraint for Differ {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.x) != s.value(self.y)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range([self.x, self.y]);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        pass();
        for (a, b) in [(self.x, self.y), (self.y, self.x)] {
            if cx.is_fixed(a) {
                cx.remove_value(b, cx.min(a))?;
            }
        }
        Ok(())
    }
}

/// Fixes the variables in order, highest value first.
#[derive(Args)]
struct Downwards {
    xs: Vec<IntVar>,
}

impl Goal for Downwards {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        let open = self.xs.iter().find(|&&x| !cx.is_fixed(x));
        Ok(open.map_or(Step::done(), |&x| Step::branch(x.is(cx.max(x))).and(Step::again())))
    }
}

tenon_plugin::export! { constraints: [Differ], goals: [Downwards] }
