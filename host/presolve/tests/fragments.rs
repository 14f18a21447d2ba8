//! A fragment has exactly the solutions of its model that agree with the base outside it.

use std::sync::Arc;

use fastrand::Rng;
use tenon_formats::{Data, Document};
use tenon_model::check::{Evaluation, check};
use tenon_model::{Call, Model, Solution, VarId};
use tenon_presolve::Presolved;
use tenon_presolve::fragment::{Cutter, Values};

fn no_plugins(_: &Call, _: &Evaluation) -> bool {
    unreachable!()
}

fn number(rng: &mut Rng, depth: u32) -> String {
    if depth == 0 {
        return if rng.u8(..5) == 0 { format!("({})", rng.i64(-2..3)) } else { format!("x[{}]", rng.u8(..5)) };
    }
    let [a, b, c] = [0; 3].map(|_| number(rng, depth - 1));
    match rng.u8(..10) {
        0 => format!("({a} + 2 * {b} - {c})"),
        1 => format!("({a} * x[0])"),
        2 => format!("({a} div x[{}])", rng.u8(..5)),
        3 => format!("min({a}, {b}, {c})"),
        4 => format!("max({a}, abs({b}))"),
        5 => format!("[{a}, {b}, {c}][x[{}]]", rng.u8(..5)),
        6 => format!("(if {} then {a} else {b})", condition(rng, depth - 1)),
        7 => format!("number_of({a}, [{b}, {c}])"),
        8 => format!("n_values([{a}, {b}, {c}])"),
        _ => a,
    }
}

fn condition(rng: &mut Rng, depth: u32) -> String {
    let [a, b, c] = [0; 3].map(|_| number(rng, depth));
    match rng.u8(..if depth == 0 { 4 } else { 9 }) {
        0 => format!("{a} <= {b}"),
        1 => format!("{a} != {b}"),
        2 => format!("all_different([{a}, {b}, {c}])"),
        3 => format!("{a} in {{-1, 0, 2}}"),
        4 => format!("x[{}] == {a}", rng.u8(..5)),
        5 => format!("({} || {})", condition(rng, depth - 1), condition(rng, depth)),
        6 => format!("({} && {})", condition(rng, depth - 1), condition(rng, depth - 1)),
        7 => "pack([x[0], x[1], x[2]], [1, 2, 1], [x[3] + 2, x[4] + 1])".into(),
        _ => format!("!({})", condition(rng, depth - 1)),
    }
}

/// Every solution, with the value of the objective.
fn solutions(model: &Model) -> Vec<(Solution, i64)> {
    let mut points = vec![Vec::new()];
    for domain in &model.vars {
        points = points.iter().flat_map(|point| domain.iter().map(|value| [&point[..], &[value]].concat())).collect();
    }
    let points = points.into_iter().map(|values| Solution { values, ..Solution::default() });
    points.filter_map(|point| check(model, &point, &mut no_plugins).ok().map(|values| (point, values[0]))).collect()
}

#[test]
fn random_fragments_agree_with_brute_force() {
    let (mut rng, mut moves) = (Rng::with_seed(1), 0);
    for _ in 0..400 {
        let (a, b, objective) = (condition(&mut rng, 1), condition(&mut rng, 1), number(&mut rng, 2));
        let text = format!(
            r#"Model(vars: {{ "x[i in 0..<5]": Int("-1..=2") }}, constraints: {{ "a": "{a}", "b": "{b}" }},
                objective: Minimize("{objective} + x[0]"))"#
        );
        let model = Arc::new(Document::parse("m.ron", &text).unwrap().flatten(&Data::default(), &[]).unwrap().model);
        let (presolved, all) = (Presolved::new(model.clone()), solutions(&model));
        let Some((base, _)) = rng.choice(&all) else { continue };
        let is_decision = |&var: &VarId| presolved.definitions().of(var).is_none() && rng.u8(..5) > 0;
        let decisions: Vec<_> = (0..5).map(VarId).filter(is_decision).collect();
        let mut cutter = Cutter::new(&presolved, &decisions).unwrap();
        let values = Values::new(&Evaluation::new(&model, base, &mut no_plugins));
        for _ in 0..3 {
            let is_free = |var: &VarId| presolved.users().node(*var).is_some() && rng.bool();
            let free: Vec<_> = decisions.iter().copied().filter(is_free).collect();
            let fragment = cutter.cut(&presolved, &values, &free);
            let mut lifted = Vec::new();
            for (own, cost) in solutions(&fragment.model) {
                let (mut whole, mut patched) = (base.clone(), values.clone());
                fragment.lift(&Evaluation::new(&fragment.model, &own, &mut no_plugins), &mut whole, &mut patched);
                assert!(all.contains(&(whole.clone(), cost)), "{text}");
                let fresh = Evaluation::new(&model, &whole, &mut no_plugins);
                let mut exprs = (0..model.exprs.nodes().len() as u32).map(tenon_model::Expr);
                assert!(exprs.all(|expr| patched.get(expr) == fresh.number(expr)), "{text}");
                assert!(own != fragment.base || whole == *base);
                lifted.push(whole);
            }
            let agrees = |other: &Solution, var: &VarId| other.values[var.index()] == base.values[var.index()];
            let kept: Vec<_> = decisions.iter().filter(|var| !free.contains(var)).collect();
            assert!(lifted.iter().all(|other| kept.iter().all(|var| agrees(other, var))), "{text}");
            // Whatever differs only in free and in defined variables is there.
            let may_differ = |var: VarId| free.contains(&var) || presolved.definitions().of(var).is_some();
            let mut near =
                all.iter().filter(|other| (0..5).map(VarId).all(|var| may_differ(var) || agrees(&other.0, &var)));
            assert!(near.all(|other| lifted.contains(&other.0)), "{text}");
            moves += lifted.len() - 1;
        }
    }
    assert!(moves > 3000, "{moves}");
}

#[test]
fn a_fragment_is_as_small_as_what_is_free() {
    let text = r#"Model(vars: { "x[i in 0..<5000]": Int("0..=9") }, constraints: { "c[i in 1..<5000]": "x[i - 1] + x[i] <= 12" },
        objective: Maximize("sum(x)"))"#;
    let model = Arc::new(Document::parse("m.ron", text).unwrap().flatten(&Data::default(), &[]).unwrap().model);
    let (presolved, base) = (Presolved::new(model.clone()), Solution { values: vec![3; 5000], ..Solution::default() });
    let mut cutter = Cutter::new(&presolved, &Vec::from_iter((0..5000).map(VarId))).unwrap();
    let values = Values::new(&Evaluation::new(&model, &base, &mut no_plugins));
    let own = cutter.cut(&presolved, &values, &[VarId(7), VarId(8), VarId(900)]).model;
    assert!((own.vars.len(), own.rules.len()) == (3, 5) && own.exprs.nodes().len() < 25);
}
