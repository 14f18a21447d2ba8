//! Intervals, cumul elements and sequences as a plugin sees them.

use std::collections::BTreeSet;

use tenon_harness::{Defect, audit};
use tenon_loader::Plugin;
use tenon_plugin::prelude::*;
use tenon_plugin::scheduling::{self as arcs, CumulWatch, IntervalWatch, SequenceEvent, SequenceWatch, Shape};
use tenon_search::{Options, Report, Status};

use crate::support::{assert_correct, kit, read, solve, verdicts};

const SIDES: [Side; 2] = [Side::Head, Side::Tail];

fn all_solutions(plugin: &Plugin, fields: &str) -> Report {
    let report =
        solve(plugin, read(plugin, &format!("Model({fields})"), &[]), Options { all: true, ..Options::default() });
    assert_eq!(report.error, None);
    report
}

type Arc = fn(Interval, Interval, i64) -> Posting;

/// Each arc with its meaning in a model.
const ARCS: [(Arc, &str); 13] = [
    (arcs::start_before_start, "start_before_start(a, b, 1)"),
    (arcs::start_before_end, "start_before_end(a, b, 1)"),
    (arcs::end_before_start, "end_before_start(a, b, 1)"),
    (arcs::end_before_end, "end_before_end(a, b, 1)"),
    (arcs::start_at_start, "start_at_start(a, b, 1)"),
    (arcs::start_at_end, "start_at_end(a, b, 1)"),
    (arcs::end_at_start, "end_at_start(a, b, 1)"),
    (arcs::end_at_end, "end_at_end(a, b, 1)"),
    (|a, b, _| arcs::presence_imply(a, b), "present(a) => present(b)"),
    (|a, b, _| arcs::presence_imply_not(a, b), "present(a) => !present(b)"),
    (|a, b, _| arcs::presence_or(a, b), "present(a) || present(b)"),
    (|a, b, _| arcs::presence_equal(a, b), "present(a) == present(b)"),
    (|a, b, _| arcs::presence_different(a, b), "present(a) != present(b)"),
];

#[derive(Args)]
struct PostArc {
    a: Interval,
    b: Interval,
    number: i64,
}

impl Goal for PostArc {
    fn execute(&self, _: &mut impl Domains) -> Next {
        Ok(Step::post(ARCS[self.number as usize].0(self.a, self.b, 1)))
    }
}

#[test]
fn an_arc_posted_during_search_means_what_the_model_does() {
    let plugin = kit!(; PostArc);
    let vars = r#"vars: {"a": Interval(size: "1..=2", end: "0..=4", optional: true), "b": Interval(size: 1, end: "0..=5", optional: true), "x": Bool}"#;
    let found = |rest: String| BTreeSet::from_iter(all_solutions(&plugin, &format!("{vars}, {rest}")).solutions);
    for (number, (_, meaning)) in ARCS.iter().enumerate() {
        let posted = found(format!(r#"search: Goal("(x && post_arc(a, b, {number})) || !x")"#));
        assert_eq!(posted, found(format!(r#"constraints: {{"c": "x => ({meaning})"}}"#)), "{meaning}");
    }
}

/// Succeeds if the one presence is known to imply the other.
#[derive(Args)]
struct Implied {
    a: Interval,
    b: Interval,
}

impl Goal for Implied {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        Ok(if self.a.presence_implies(cx, self.b) { Step::done() } else { Step::fail() })
    }
}

#[test]
fn implications_between_presences_are_followed_through_the_model() {
    let model = r#"vars: {"t[i in 0..<6]": Interval(size: 1, end: 1, optional: true)},
        constraints: {"c": "alternative(t[2], [t[0], t[1]]) && (present(t[2]) => present(t[3])) && present(t[3]) == present(t[4])"}"#;
    let implied = |&(a, b): &(usize, usize)| {
        let goal = format!(r#"{model}, search: Goal("implied(t[{a}], t[{b}])")"#);
        a != b && !all_solutions(&kit!(; Implied), &goal).solutions.is_empty()
    };
    let pairs: Vec<_> = (0..6).flat_map(|a| (0..6).map(move |b| (a, b))).filter(implied).collect();
    assert_eq!(pairs, [(0, 2), (0, 3), (0, 4), (1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4), (4, 3)]);
}

/// The interval is absent or ends by the deadline. It only looks at what its delta shows to be new.
#[derive(Args)]
struct EndsBy {
    a: Interval,
    deadline: IntVar,
    #[state]
    watch: Option<IntervalWatch>,
}

impl Constraint for EndsBy {
    fn holds(&self, s: &impl Values) -> bool {
        s.span(self.a).is_none_or(|(_, end)| end <= s.value(self.deadline))
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.a.on_change(cx, 0);
        cx.when_max([self.deadline]);
        self.watch = Some(IntervalWatch::new(cx, self.a));
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        cx.set_max(self.a.end, cx.max(self.deadline))?;
        if cx.is_present(self.a) { cx.set_min(self.deadline, cx.min(self.a.end)) } else { Ok(()) }
    }

    fn demon(&mut self, cx: &mut impl Domains, _: usize, _: &Delta) -> Outcome {
        let watch = self.watch.unwrap();
        let delta = watch.delta(cx);
        assert!(!watch.delta(cx).changed);
        let is_news = delta.changed && (delta.old_presence.is_none() || delta.old_end.0 < cx.min(self.a.end));
        if is_news && cx.is_present(self.a) { cx.set_min(self.deadline, cx.min(self.a.end)) } else { Ok(()) }
    }
}

/// At one time the elements add up to at most a limit.
#[derive(Args)]
struct LevelAt {
    elements: Vec<CumulElement>,
    time: i64,
    limit: i64,
    #[state]
    watches: Vec<CumulWatch>,
}

impl Constraint for LevelAt {
    fn holds(&self, s: &impl Values) -> bool {
        self.elements.iter().map(|element| element.value_at(s, self.time)).sum::<i64>() <= self.limit
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.elements.iter().enumerate().for_each(|(index, element)| element.on_change(cx, index));
        self.watches = self.elements.iter().map(|&element| CumulWatch::new(cx, element)).collect();
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        cx.fail_if(self.elements.iter().map(|element| element.range_at(cx, self.time).0).sum::<i64>() > self.limit)
    }

    fn demon(&mut self, cx: &mut impl Domains, index: usize, _: &Delta) -> Outcome {
        let delta = self.watches[index].delta(cx);
        if delta.interval.changed || delta.old_height.0 < cx.min(self.elements[index].height) {
            cx.push();
        }
        Ok(())
    }
}

/// One element is no pulse.
#[derive(Args)]
struct IsStep {
    element: CumulElement,
}

impl Constraint for IsStep {
    fn holds(&self, _: &impl Values) -> bool {
        self.element.shape != Shape::Pulse
    }
}

/// Member 0 comes before member 1, or directly before it, if both are there.
#[derive(Args)]
struct Leads {
    line: Sequence,
    directly: bool,
}

impl Constraint for Leads {
    fn holds(&self, s: &impl Values) -> bool {
        let places = [0, 1].map(|member| self.line.order(s).iter().position(|&other| other == member));
        places[0].zip(places[1]).is_none_or(|(a, b)| if self.directly { a + 1 == b } else { a < b })
    }

    fn start(&mut self, cx: &mut impl Domains) -> Outcome {
        match self.directly {
            _ if self.line.members.len() < 2 => Ok(()),
            true => self.line.set_previous(cx, 0, 1),
            false => self.line.set_before(cx, 0, 1),
        }
    }

    fn propagate(&mut self, _: &mut impl Domains) -> Outcome {
        Ok(())
    }
}

/// Types never fall along the sequence. With `SLIP`, they are wrongly kept from repeating too.
#[derive(Args)]
struct Rising<const SLIP: bool> {
    line: Sequence,
}

impl<const SLIP: bool> Constraint for Rising<SLIP> {
    fn holds(&self, s: &impl Values) -> bool {
        self.line.order(s).is_sorted_by_key(|&member| self.line.members[member].kind)
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.line.on(cx, SequenceEvent::Unsequenced, 0);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let (graph, kind) = (self.line.graph(cx), |member: usize| self.line.members[member].kind);
        for (side, sign) in SIDES.into_iter().zip([1, -1]) {
            let falls = |a, b| sign * (kind(b) - kind(a)) < i64::from(SLIP);
            cx.fail_if(graph.chain(side).windows(2).any(|pair| falls(pair[0], pair[1])))?;
            let Some(&last) = graph.chain(side).last().filter(|_| self.line.chain(cx, side) == graph.chain(side))
            else {
                continue;
            };
            for member in graph.candidates(side).filter(|&member| falls(last, member)) {
                self.line.remove_candidate(cx, side, member)?;
            }
        }
        Ok(())
    }
}

#[test]
fn constraints_on_each_type_of_argument_pass_the_tester() {
    assert_correct(&kit!(EndsBy, LevelAt, IsStep, Leads, Rising<false>));
}

#[test]
fn the_tester_finds_a_slip_in_a_constraint_on_a_sequence() {
    let finding = verdicts(&kit!(Rising<true>), 60).remove(0).finding.unwrap();
    assert_eq!(finding.defect, Defect::LostSolution);
    assert!(finding.model.contains(r#"Sequence(of: "[a0, a1]""#), "{}", finding.model);
}

#[test]
fn a_cumul_function_is_the_list_of_its_parts() {
    let plugin = kit!(LevelAt);
    let count = |rule: &str| {
        let vars = r#"vars: {"a": Interval(size: 2, end: "0..=4", optional: true), "h": Int("0..=2")}"#;
        let text = format!(
            r#"Model({vars}, defs: {{"f": "step(0, 3) + pulse(a, h) - step_at_end(a, 1)"}}, constraints: {{"c": "{rule}"}})"#
        );
        audit(&read(&plugin, &text, &[]), &plugin.makers, 0).unwrap()
    };
    assert_eq!([count("level_at(f, 2, 3)"), count("always_in(f, 2, 3, 0, 3)")], [8, 8]);
}

/// Sequences from the two ends by turns, and checks each delta against the graph before it.
#[derive(Args)]
struct BothEnds {
    line: Sequence,
    #[state]
    last: Option<(SequenceWatch, arcs::HeadTail)>,
}

impl Goal for BothEnds {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        let watch = self.last.as_ref().map_or_else(|| SequenceWatch::new(cx, &self.line), |last| last.0);
        let delta = watch.delta(cx, &self.line);
        let graph = &delta.graph;
        if let Some((_, old)) = &self.last {
            for side in SIDES {
                assert_eq!([old.chain(side), delta.extension(side)].concat(), graph.chain(side));
                let is_gone = |&member: &usize| !graph.is_candidate(side, member) && !graph.is_in(side, member);
                assert!(delta.removed_candidates(side).eq(old.candidates(side).filter(is_gone)));
            }
            let is_absent = |&member: &usize| cx.is_absent(self.line.members[member].interval);
            assert!(delta.now_absent().eq(old.unsequenced().filter(is_absent)));
            assert!(delta.now_present().all(|member| old.unsequenced().any(|other| other == member)));
        }
        for pair in graph.head().windows(2).map(|p| (p[0], p[1])).chain(graph.tail().windows(2).map(|p| (p[1], p[0]))) {
            assert_eq!((graph.next(pair.0), graph.previous(pair.1)), (Some(pair.1), Some(pair.0)));
        }
        let side = SIDES[(graph.head().len() + graph.tail().len()) % 2];
        let Some(member) = graph.candidates(side).next() else {
            assert!(graph.is_sequenced() && graph.head().iter().eq(graph.tail().iter().rev()));
            return Ok(Step::done());
        };
        Ok(self.line.try_extend(side, member).and(Self { line: self.line.clone(), last: Some((watch, graph.clone())) }))
    }
}

/// Puts the first member last.
#[derive(Args)]
struct EndsWithFirst {
    line: Sequence,
}

impl Goal for EndsWithFirst {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        self.line.extend(cx, Side::Tail, 0).map(|()| Step::done())
    }
}

#[test]
fn trying_to_extend_gives_each_order_once_and_proves_it() {
    let plugin = kit!(; BothEnds, EndsWithFirst);
    let model = r#"vars: {"t[i in 0..<4]": Interval(size: 0, end: 0, optional: true), "line": Sequence(of: "t")}"#;
    // The arrangements of any number of four things, and of three.
    for (search, status, count) in [
        ("Auto", Status::AllSolutions, 65),
        (r#"Goal("both_ends(line)")"#, Status::AllSolutions, 65),
        (r#"Goal("ends_with_first(line) && both_ends(line)")"#, Status::Satisfied, 16),
    ] {
        let report = all_solutions(&plugin, &format!("{model}, search: {search}"));
        let distinct = BTreeSet::from_iter(&report.solutions).len();
        assert_eq!((report.status, report.solutions.len(), distinct), (status, count, count), "{search}");
    }
}

/// Puts a member next in the head if it is present, and fails if that has decided its presence.
#[derive(Args)]
struct NextIfPresent {
    line: Sequence,
    member: i64,
}

impl Goal for NextIfPresent {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        let own = self.member as usize;
        for other in self.line.graph(cx).unsequenced().filter(|&other| other != own) {
            self.line.set_before(cx, own, other)?;
        }
        cx.fail_if(self.line.members[own].interval.presence(cx).is_some())?;
        Ok(Step::done())
    }
}

#[test]
fn a_member_can_be_placed_without_deciding_its_presence() {
    let vars = r#"vars: {"t[i in 0..<4]": Interval(size: 1, end: 1, optional: true), "line": Sequence(of: "t")}"#;
    let found =
        |rest: &str| BTreeSet::from_iter(all_solutions(&kit!(; NextIfPresent), &format!("{vars}, {rest}")).solutions);
    let placed = found(r#"search: Goal("next_if_present(line, 2)")"#);
    // The other three come in 16 ways, with it or without.
    assert_eq!((placed.len(), &placed), (32, &found(r#"constraints: {"c": "first(line, t[2])"}"#)));
}
