//! Seeded programs with whole coefficients. Each answer is checked by its certificate, which is added up in exact integers.

use fastrand::Rng;
use tenon_lp::{Column, Limits, Simplex, Status};

#[derive(Clone)]
struct Row {
    terms: Vec<(usize, i64)>,
    bounds: [Option<i64>; 2],
}

struct Program {
    costs: Vec<i64>,
    bounds: Vec<[i64; 2]>,
    rows: Vec<Row>,
    lp: Simplex,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Plain,
    /// Coefficients and costs of 0 and 1, and rows that all meet in one point.
    Degenerate,
    /// Rows and columns whose sizes differ by up to a million.
    BadlyScaled,
}

impl Program {
    /// Returns a point that satisfies the rows too.
    fn new(rng: &mut Rng, kind: Kind, width: usize, height: usize) -> (Self, Vec<i64>, Vec<i64>) {
        let sizes: Vec<_> =
            (0..width).map(|_| if kind == Kind::BadlyScaled { 10i64.pow(rng.u32(0..4)) } else { 1 }).collect();
        let bounds: Vec<_> = sizes
            .iter()
            .map(|size| {
                [rng.i64(-5..=0), rng.i64(0..=9)]
                    .map(|b| b * (1000 / size).min(if kind == Kind::BadlyScaled { 1000 } else { 1 }))
            })
            .collect();
        let costs: Vec<_> = sizes
            .iter()
            .map(|size| size * if kind == Kind::Degenerate { rng.i64(0..=1) } else { rng.i64(-20..=20) })
            .collect();
        let point: Vec<_> = bounds.iter().map(|&[lower, upper]| rng.i64(lower..=upper)).collect();
        let column = |(&[lower, upper], &cost): (&[i64; 2], &i64)| Column {
            lower: lower as f64,
            upper: upper as f64,
            cost: cost as f64,
        };
        let lp = Simplex::new(bounds.iter().zip(&costs).map(column));
        let mut this = Self { costs, bounds, rows: Vec::new(), lp };
        (0..height).for_each(|_| this.add_row(rng, kind, &point, &sizes));
        (this, point, sizes)
    }

    fn add_row(&mut self, rng: &mut Rng, kind: Kind, point: &[i64], sizes: &[i64]) {
        let scale = if kind == Kind::BadlyScaled { 10i64.pow(rng.u32(0..4)) } else { 1 };
        let count = rng.usize(1..=point.len().min(8));
        let columns = rng.choose_multiple(0..point.len(), count);
        let mut factor = || if kind == Kind::Degenerate { 1 } else { rng.i64(-9..=9) };
        let terms: Vec<_> = columns.into_iter().map(|column| (column, factor() * scale * sizes[column])).collect();
        let activity: i64 = terms.iter().map(|&(column, factor)| factor * point[column]).sum();
        let room = if kind == Kind::Degenerate { 0 } else { scale * rng.i64(0..10) };
        let bounds = match rng.u8(0..6) {
            0 => [Some(activity); 2],
            1 => [Some(activity - room), Some(activity + room)],
            2 | 3 => [Some(activity - room), None],
            _ => [None, Some(activity + room)],
        };
        let [lower, upper] =
            [(bounds[0], -1.0), (bounds[1], 1.0)].map(|(b, sign)| b.map_or(sign * f64::INFINITY, |b| b as f64));
        self.lp.add_row(terms.iter().map(|&(column, factor)| (column, factor as f64)), lower, upper);
        self.rows.push(Row { terms, bounds });
    }

    fn set_bounds(&mut self, column: usize, bounds: [i64; 2]) {
        self.bounds[column] = bounds;
        self.lp.set_bounds(column, bounds[0] as f64, bounds[1] as f64);
    }

    /// What the multipliers prove of the cost, or without it of 0.
    fn proved(&self, multipliers: &[(usize, f64)], with_cost: bool) -> f64 {
        const SCALE: f64 = (1u64 << 60) as f64;
        let mut reduced: Vec<_> =
            self.costs.iter().map(|&cost| i128::from(if with_cost { cost } else { 0 }) << 60).collect();
        let mut total = 0;
        for &(row, weight) in multipliers {
            let (row, weight) = (&self.rows[row], (weight * SCALE) as i128);
            let Some(bound) = row.bounds[usize::from(weight < 0)] else { continue };
            total += weight * i128::from(bound);
            row.terms.iter().for_each(|&(column, factor)| reduced[column] -= weight * i128::from(factor));
        }
        let least =
            reduced.iter().zip(&self.bounds).map(|(&cost, bounds)| cost * i128::from(bounds[usize::from(cost < 0)]));
        (total + least.sum::<i128>()) as f64 / SCALE
    }

    fn solve_and_check(&mut self) -> Status {
        let status = self.lp.solve(&Limits { pivots: 100_000, ..Limits::NONE });
        if status == Status::Infeasible {
            let ray = self.lp.ray().to_vec();
            assert!(self.proved(&ray, false) > 0.0, "the ray proves nothing");
            return status;
        }
        assert_eq!(status, Status::Optimal);
        for (column, &[lower, upper]) in self.bounds.iter().enumerate() {
            assert!((lower as f64 - 1e-4..=upper as f64 + 1e-4).contains(&self.lp.value(column)));
        }
        for (number, Row { terms, bounds }) in self.rows.iter().enumerate() {
            let activity: f64 = terms.iter().map(|&(column, factor)| factor as f64 * self.lp.value(column)).sum();
            let tolerance = 1e-5 * terms.iter().map(|term| term.1.abs()).max().unwrap().max(1) as f64;
            assert!(bounds[0].is_none_or(|lower| activity >= lower as f64 - tolerance));
            assert!(bounds[1].is_none_or(|upper| activity <= upper as f64 + tolerance));
            assert!((activity - self.lp.activity(number)).abs() <= tolerance);
        }
        let duals = self.lp.duals().to_vec();
        let (cost, bound) = (self.lp.objective(), self.proved(&duals, true));
        assert!((cost - bound).abs() <= 1e-5 * (1.0 + cost.abs()), "the cost is {cost}, but its bound {bound}");
        status
    }
}

const KINDS: [Kind; 3] = [Kind::Plain, Kind::Degenerate, Kind::BadlyScaled];

#[test]
fn a_feasible_program_ends_at_a_proved_minimum() {
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        let most = if seed % 50 < 3 { 400 } else { 30 };
        let (width, height) = (rng.usize(1..most), rng.usize(0..most));
        let (mut program, ..) = Program::new(&mut rng, KINDS[seed as usize % 3], width, height);
        assert_eq!(program.solve_and_check(), Status::Optimal, "seed {seed}");
    }
}

#[test]
fn every_answer_is_proved_as_bounds_and_rows_change() {
    let (mut optimal, mut infeasible) = (0, 0);
    for seed in 0..150 {
        let (mut rng, kind) = (Rng::with_seed(seed), KINDS[seed as usize % 3]);
        let (width, height) = (rng.usize(2..60), rng.usize(1..40));
        let (mut program, point, sizes) = Program::new(&mut rng, kind, width, height);
        let (first, mut saved) = (program.bounds.clone(), None);
        for _ in 0..100 {
            match rng.u8(0..12) {
                0 => {
                    program.add_row(&mut rng, kind, &point, &sizes);
                    saved = None;
                }
                1 => {
                    let kept: Vec<_> = program.rows.iter().map(|_| rng.u8(0..10) > 0).collect();
                    program.lp.retain_rows(|row| kept[row]);
                    program.rows =
                        program.rows.iter().zip(kept).filter(|pair| pair.1).map(|pair| pair.0.clone()).collect();
                    saved = None;
                }
                2 => saved = Some(program.lp.basis()),
                3 => saved.iter().for_each(|basis| program.lp.set_basis(basis)),
                _ => {
                    let column = rng.usize(0..width);
                    let mut bounds = [0; 2].map(|_| rng.i64(first[column][0]..=first[column][1]));
                    bounds.sort_unstable();
                    program.set_bounds(column, bounds);
                }
            }
            if program.solve_and_check() == Status::Optimal {
                optimal += 1;
            } else {
                infeasible += 1;
                (0..width).filter(|_| rng.bool()).for_each(|column| program.set_bounds(column, first[column]));
            }
        }
    }
    assert!(optimal > 2000 && infeasible > 2000, "{optimal} were optimal and {infeasible} infeasible");
}

#[test]
fn a_tableau_row_isolates_its_column() {
    let (mut program, ..) = Program::new(&mut Rng::with_seed(1), Kind::BadlyScaled, 40, 30);
    program.solve_and_check();
    let basic: Vec<_> = program.lp.basic_columns().collect();
    assert!(basic.len() > 5);
    for &column in &basic {
        let mut sums = [0.0; 40];
        for &(row, weight) in program.lp.tableau_row(column) {
            program.rows[row].terms.iter().for_each(|&(other, factor)| sums[other] += weight * factor as f64);
        }
        assert!(basic.iter().all(|&other| (sums[other] - f64::from(other == column)).abs() < 1e-6));
    }
}

#[test]
fn limits_end_a_solve_that_can_then_go_on() {
    let new = || Program::new(&mut Rng::with_seed(2), Kind::Plain, 200, 200).0;
    let mut whole = new();
    whole.solve_and_check();
    let (minimum, none) = (whole.lp.objective(), Limits::NONE);
    let cases = [
        (Limits { pivots: 5, ..none }, Status::Unfinished),
        (Limits { work: 60_000, ..none }, Status::Unfinished),
        (Limits { stop: &|| true, ..none }, Status::Unfinished),
        (Limits { cutoff: minimum - 500.0, ..none }, Status::CutOff),
    ];
    for (limits, status) in cases {
        let mut program = new();
        assert_eq!(program.lp.solve(&limits), status);
        let duals = program.lp.duals().to_vec();
        let bound = program.proved(&duals, true);
        assert!(program.lp.pivots() < whole.lp.pivots() && bound < minimum);
        assert!(status != Status::CutOff || bound > limits.cutoff - 0.01);
        program.solve_and_check();
        assert!((program.lp.objective() - minimum).abs() < 1e-6);
    }
}

#[test]
fn columns_may_have_no_bounds() {
    let free = |cost| Column { lower: f64::NEG_INFINITY, upper: f64::INFINITY, cost };
    let mut lp = Simplex::new([free(1.0), free(0.0)]);
    lp.add_row([(0, 1.0), (1, -1.0)], 0.0, f64::INFINITY);
    assert_eq!(lp.solve(&Limits::NONE), Status::Unbounded);
    lp.add_row([(0, 1.0), (1, 1.0)], -6e12, f64::INFINITY);
    assert_eq!(lp.solve(&Limits::NONE), Status::Optimal);
    assert_eq!((lp.value(0), lp.value(1)), (-3e12, -3e12));
    lp.add_row([(0, 1.0)], f64::NEG_INFINITY, -4e12);
    assert_eq!(lp.solve(&Limits::NONE), Status::Infeasible);
}

#[test]
fn fixed_columns_can_leave_the_rows() {
    let (mut program, point, _) = Program::new(&mut Rng::with_seed(3), Kind::Plain, 40, 25);
    program.solve_and_check();
    (0..20).for_each(|column| program.set_bounds(column, [point[column]; 2]));
    program.solve_and_check();
    let minimum = program.lp.objective();
    program.lp.drop_columns(|column| column < 20);
    assert_eq!(program.lp.solve(&Limits::NONE), Status::Optimal);
    assert!((program.lp.objective() - minimum).abs() < 1e-6);
}
