//! The library with built plugins. The rest of it is tested in host/embed.

use tenon::{Error, Model, Solver};

use crate::support::Place;
use crate::support::plugins::{SPREAD, gap};

#[test]
fn each_solve_uses_a_plugin_as_it_is_then() {
    let (place, model) = (Place::new(), Model::parse(SPREAD).unwrap());
    let solver = Solver::new().plugins(place.path("plugins"));
    assert!(matches!(solver.solve(&model), Err(Error::Input(message)) if message.contains("no plugin `gap`")));
    for size in [3, 5, 3] {
        place.install("gap", &gap(size));
        assert_eq!(solver.solve(&model).unwrap().best.unwrap().get("y"), Ok(size));
    }
}
