//! Piecewise linear functions of a time: what a task costs, by when it ends.

/// The times that a curve covers are within plus and minus this.
pub const FAR: i64 = 1 << 56;

/// From `from` on, until the next piece, the value at `t` is `base + slope * t`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Piece {
    pub from: i64,
    pub base: f64,
    pub slope: f64,
}

impl Piece {
    #[inline]
    fn at(&self, time: i64) -> f64 {
        self.base + self.slope * time as f64
    }
}

/// Pieces by rising times, of which the first is from `-FAR`. Values are exact while they are below 2⁵³.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve(Vec<Piece>);

impl Curve {
    pub fn line(base: f64, slope: f64) -> Self {
        Self(vec![Piece { from: -FAR, base, slope }])
    }

    pub fn constant(value: f64) -> Self {
        Self::line(value, 0.0)
    }

    /// Its value, if that is the same at all times.
    pub fn as_constant(&self) -> Option<f64> {
        matches!(self.0[..], [Piece { slope: 0.0, .. }]).then(|| self.0[0].base)
    }

    pub fn pieces(&self) -> &[Piece] {
        &self.0
    }

    #[inline]
    fn piece_at(&self, time: i64) -> usize {
        self.0[1..].partition_point(|piece| piece.from <= time)
    }

    #[inline]
    pub fn at(&self, time: i64) -> f64 {
        self.0[self.piece_at(time)].at(time)
    }

    /// Whether a later time is ever better than an earlier one.
    pub fn ever_falls(&self) -> bool {
        self.0.iter().any(|piece| piece.slope < 0.0)
            || self.0.windows(2).any(|pair| pair[1].at(pair[1].from) < pair[0].at(pair[1].from - 1))
    }

    /// The last of the best times in `low..=high`, with its value.
    #[inline]
    pub fn lowest(&self, low: i64, high: i64) -> (i64, f64) {
        let mut best = (low, f64::INFINITY);
        for (index, piece) in self.0.iter().enumerate().skip(self.piece_at(low)) {
            if piece.from > high {
                break;
            }
            let last = self.0.get(index + 1).map_or(high, |next| high.min(next.from - 1));
            let time = if piece.slope > 0.0 { low.max(piece.from) } else { last };
            if piece.at(time) <= best.1 {
                best = (time, piece.at(time));
            }
        }
        best
    }

    /// The due date, which is the last best time from `low` on, and what each moment beyond it costs on average
    /// over `span`. `None` if it costs nothing to be late.
    pub fn due(&self, low: i64, span: i64) -> Option<(i64, f64)> {
        let (due, best) = self.lowest(low, FAR);
        (due < FAR).then(|| (due, (self.at(due + span) - best) / span as f64))
    }

    /// Calls `each` on the stretches in which both curves are linear, with the last time of the stretch.
    fn zip(&self, other: &Self, mut each: impl FnMut(&mut Self, Piece, Piece, i64)) -> Self {
        let (mut result, mut from) = (Self(Vec::new()), -FAR);
        while from <= FAR {
            let (a, b) = (self.piece_at(from), other.piece_at(from));
            let next = |curve: &Self, index: usize| curve.0.get(index + 1).map_or(FAR + 1, |piece| piece.from);
            let until = next(self, a).min(next(other, b));
            each(&mut result, Piece { from, ..self.0[a] }, Piece { from, ..other.0[b] }, until - 1);
            from = until;
        }
        result
    }

    fn push(&mut self, piece: Piece) {
        if self.0.last().is_none_or(|last| (last.base, last.slope) != (piece.base, piece.slope)) {
            self.0.push(piece);
        }
    }

    /// `self + factor * other`
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        self.zip(other, |sum, a, b, _| {
            sum.push(Piece { from: a.from, base: a.base + factor * b.base, slope: a.slope + factor * b.slope });
        })
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self::constant(0.0).plus(factor, self)
    }

    /// `None` if the product is not linear somewhere.
    pub fn times(&self, other: &Self) -> Option<Self> {
        let mut is_linear = true;
        let product = self.zip(other, |product, a, b, _| {
            is_linear &= a.slope == 0.0 || b.slope == 0.0;
            product.push(Piece { from: a.from, base: a.base * b.base, slope: a.slope * b.base + a.base * b.slope });
        });
        is_linear.then_some(product)
    }

    /// 1 where `self <= other`, and 0 elsewhere.
    pub fn at_most(&self, other: &Self) -> Self {
        self.zip(other, |truth, a, b, last| {
            let (base, slope) = (a.base - b.base, a.slope - b.slope);
            let mut step =
                |from: i64, holds: bool| truth.push(Piece { from, base: u8::from(holds).into(), slope: 0.0 });
            if slope == 0.0 {
                return step(a.from, base <= 0.0);
            }
            // The first time on the far side of the crossing.
            let crossing = if slope > 0.0 { (-base / slope).floor() + 1.0 } else { (-base / slope).ceil() } as i64;
            if crossing > a.from {
                step(a.from, slope > 0.0);
            }
            if crossing <= last {
                step(crossing.max(a.from), slope < 0.0);
            }
        })
    }

    /// `then` where this curve of truth values is 1, and `otherwise` where it is 0.
    pub fn choose(&self, then: &Self, otherwise: &Self) -> Self {
        let masked = |curve: &Self, wanted: bool| {
            self.zip(curve, |masked, truth, piece, _| {
                masked.push(if (truth.base != 0.0) == wanted {
                    piece
                } else {
                    Piece { base: 0.0, slope: 0.0, ..piece }
                });
            })
        };
        masked(then, true).plus(1.0, &masked(otherwise, false))
    }

    pub fn max(&self, other: &Self) -> Self {
        self.at_most(other).choose(other, self)
    }

    pub fn min(&self, other: &Self) -> Self {
        self.at_most(other).choose(self, other)
    }

    /// The inclusive ranges in which this curve of truth values is 0.
    pub fn zeros(&self) -> impl Iterator<Item = (i64, i64)> {
        let last = |index: usize| self.0.get(index + 1).map_or(FAR, |next| next.from - 1);
        self.0.iter().enumerate().filter(|(_, piece)| piece.base == 0.0).map(move |(i, piece)| (piece.from, last(i)))
    }
}

#[test]
fn operations_agree_with_those_on_values() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let mut line = || Curve::line(rng.i32(-20..20).into(), rng.i32(-3..=3).into());
        let (a, b) = (line().max(&line()), line().at_most(&line()).choose(&line(), &line()));
        let (low, high, truth, sum) = (a.min(&b), a.max(&b), a.at_most(&b), a.plus(-2.0, &b));
        for time in -45..45 {
            let (x, y) = (a.at(time), b.at(time));
            assert_eq!([low.at(time), high.at(time), sum.at(time)], [x.min(y), x.max(y), x - 2.0 * y]);
            assert_eq!(truth.at(time) == 1.0, x <= y);
            assert_eq!(truth.zeros().any(|(from, to)| (from..=to).contains(&time)), x > y);
        }
        let best = (-9..=9).rev().min_by(|&s, &t| sum.at(s).total_cmp(&sum.at(t))).unwrap();
        assert_eq!(sum.lowest(-9, 9), (best, sum.at(best)));
        assert!(sum.ever_falls() || (-45..45).all(|time| sum.at(time) <= sum.at(time + 1)));
    }
}
