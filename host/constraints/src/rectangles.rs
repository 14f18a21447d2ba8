//! Rectangles that do not overlap, without a variable for each pair.
//!
//! If two rectangles must overlap on one axis, and on the other the first cannot follow the second, then it comes
//! before. That is the pruning of a clause over the four relative positions. The pairs that it applies to are found by
//! sorting the parts that the rectangles cover wherever they go.

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

use crate::planning::Shelves;
use crate::support::Obstacles;

/// The extent of a rectangle on one axis.
#[derive(Clone, Copy, Debug, Scope)]
pub struct Extent {
    /// Where it begins.
    pub start: IntVar,
    /// Any integer.
    pub size: IntVar,
    /// The sum of the other two, which another constraint sees to.
    pub end: IntVar,
}

/// Its extent on each axis.
pub type Rectangle = [Extent; 2];

/// While `guard` is true, of any two rectangles one ends before the other starts on some axis. `redundant` posts
/// what only adds to that.
pub fn post<const LEARN: bool, T>(
    engine: &mut Engine<LEARN>,
    guard: BoolVar,
    rectangles: Vec<Rectangle>,
    redundant: impl FnOnce(&mut Engine<LEARN>) -> T,
) -> T {
    let planner = Shelves::new(engine, rectangles.clone());
    let corners = Vec::from_iter(rectangles.iter().map(|sides| sides.map(|side| side.start)));
    engine.planned(guard, planner, corners, |engine| {
        engine.post_if(guard, Apart { rectangles, cores: Default::default() });
        redundant(engine)
    })
}

#[derive(Scope)]
struct Apart {
    rectangles: Vec<Rectangle>,
    /// For each axis, from each latest start to the earliest end.
    #[state]
    cores: [Obstacles; 2],
}

/// The atoms that keep `a` from ending before `b` starts, if they are true.
fn not_before(cx: &impl Read, a: Extent, b: Extent) -> Option<[Atom; 2]> {
    let latest = cx.max(b.start);
    (cx.min(a.end) > latest).then(|| [a.end.at_least(latest + 1), b.start.at_most(latest)])
}

impl Apart {
    /// Moves `b` past `a` if that is the only relative position left. With none left, this fails.
    fn separate(cx: &mut impl Domains, a: Rectangle, b: Rectangle) -> Outcome {
        for axis in 0..2 {
            let (x, y) = (a[1 - axis], b[1 - axis]);
            let Some(overlap) = not_before(cx, x, y).zip(not_before(cx, y, x)) else { continue };
            let mirror = |side: Extent| Extent { start: -side.end, end: -side.start, ..side };
            for (first, second) in [(a[axis], b[axis]), (mirror(a[axis]), mirror(b[axis]))] {
                if let Some(order) = not_before(cx, second, first) {
                    let end = cx.min(first.end);
                    let reason = [overlap.0, overlap.1, order].into_iter().flatten().chain([first.end.at_least(end)]);
                    cx.infer(second.start.at_least(end), reason)?;
                }
            }
        }
        Ok(())
    }

    fn overlap(&self, cx: &impl Read) -> bool {
        let meet = |a: &Rectangle, b: &Rectangle| {
            (0..2).all(|axis| not_before(cx, a[axis], b[axis]).and(not_before(cx, b[axis], a[axis])).is_some())
        };
        let mut cores = Default::default();
        Self::find_cores(cx, &self.rectangles, &mut cores);
        self.rectangles.iter().enumerate().any(|(index, b)| {
            let near = [0, 1].map(|axis| cores[axis].near(cx.max(b[axis].start), cx.min(b[axis].end)));
            let mut fewest = near.into_iter().min_by_key(ExactSizeIterator::len).into_iter().flatten();
            fewest.any(|other| other != index && meet(&self.rectangles[other], b))
        })
    }

    fn find_cores(cx: &impl Read, rectangles: &[Rectangle], cores: &mut [Obstacles; 2]) {
        for (axis, cores) in cores.iter_mut().enumerate() {
            let sides = rectangles.iter().map(|sides| sides[axis]).zip(0..);
            cores.fill(sides.map(|(side, index)| (cx.max(side.start), cx.min(side.end), index)));
        }
    }
}

impl Constraint for Apart {
    fn holds(&self, s: &impl Values) -> bool {
        let before = |a: &Rectangle, b: &Rectangle| (0..2).any(|axis| s.value(a[axis].end) <= s.value(b[axis].start));
        let mut all = self.rectangles.iter().enumerate();
        all.all(|(count, a)| self.rectangles[..count].iter().all(|b| before(a, b) || before(b, a)))
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range(self.rectangles.iter().flatten().flat_map(|side| [side.start, side.end]));
        cx.set_priority(Priority::Slow);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        Self::find_cores(cx, &self.rectangles, &mut self.cores);
        for (index, &b) in self.rectangles.iter().enumerate() {
            // Whatever moves it must overlap it on one axis, and on the other meet it where it is at one of its limits.
            let near = |axis: usize, from: i64, to: i64| self.cores[axis].near(from, to);
            let lists = [0, 1].map(|axis| {
                let (along, across) = (b[axis], b[1 - axis]);
                let limits = [(cx.min(along.start), cx.min(along.end)), (cx.max(along.start), cx.max(along.end))];
                limits.map(|(from, to)| {
                    let (at_limit, beside) =
                        (near(axis, from, to), near(1 - axis, cx.max(across.start), cx.min(across.end)));
                    if at_limit.len() < beside.len() { at_limit } else { beside }
                })
            });
            // For a rectangle that is fixed, all four lists hold whatever overlaps it.
            let is_fixed = b.iter().all(|side| cx.is_fixed(side.start) && cx.is_fixed(side.end));
            for list in lists.into_iter().flatten().take(if is_fixed { 1 } else { 4 }) {
                cx.spend(1 + list.len() / 4);
                list.filter(|&other| other != index)
                    .try_for_each(|other| Self::separate(cx, self.rectangles[other], b))?;
            }
        }
        Ok(())
    }

    fn violated(&self, cx: &impl Read) -> bool {
        self.overlap(cx)
    }
}
