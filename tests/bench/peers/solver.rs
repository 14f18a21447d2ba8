//! One FlatZinc solver: compiling a model for it, and running it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::support::Place;

pub const LIMIT: Duration = Duration::from_secs(20);

/// Debian's library for Gecode is older than MiniZinc's `fzn_` names, so MiniZinc would decompose these globals.
const GECODE_GLOBALS: [(&str, &str); 3] = [
    (
        "fzn_all_different_int",
        "predicate all_different_int(array[int] of var int: x);
         predicate fzn_all_different_int(array[int] of var int: x) = all_different_int(x);",
    ),
    (
        "fzn_table_int",
        "predicate gecode_table_int(array[int] of var int: x, array[int] of int: cells);
         predicate fzn_table_int(array[int] of var int: x, array[int, int] of int: rows) = gecode_table_int(x, array1d(rows));",
    ),
    (
        "fzn_circuit",
        "predicate gecode_circuit(int: first, array[int] of var int: next);
         predicate fzn_circuit(array[int] of var int: next) = gecode_circuit(min(index_set(next)), next);",
    ),
];

pub struct Solver {
    pub name: String,
    configuration: PathBuf,
    command: Vec<PathBuf>,
}

#[derive(Debug)]
pub struct Run {
    /// `None` if the limit came first.
    pub answer: Option<String>,
    pub seconds: f64,
    pub megabytes: f64,
}

impl Solver {
    /// The solver of a `.msc` file.
    pub fn configured(file: &Path) -> Self {
        let text = fs::read_to_string(file).unwrap_or_else(|cause| panic!("{}: {cause}", file.display()));
        let field = |name: &str| {
            let value = text.split_once(&format!("\"{name}\"")).and_then(|(_, rest)| rest.split_once(':'));
            // Such files often end a list with a comma, which is not JSON, so only this value is read.
            serde_json::Deserializer::from_str(value.unwrap().1).into_iter::<Value>().next().unwrap().unwrap()
        };
        let executable = file.with_file_name("").join(field("executable").as_str().unwrap());
        Self { name: field("name").as_str().unwrap().into(), configuration: file.into(), command: vec![executable] }
    }

    pub fn tenon(place: &Place) -> Self {
        place.run("minizinc tenon").exits(0);
        let command = vec![env!("CARGO_BIN_EXE_tenon").into(), "flatzinc".into()];
        Self { name: "Tenon".into(), configuration: place.path("tenon/tenon.msc"), command }
    }

    /// The `fzn-gecode` on the path, with its own propagators for the globals of the models.
    pub fn gecode(place: &Place) -> Self {
        for (name, text) in GECODE_GLOBALS {
            place.write(&format!("gecode/{name}.mzn"), text);
        }
        let fields = json!({ "id": "local.gecode", "name": "Gecode", "version": "6", "executable": "fzn-gecode", "mznlib": place.path("gecode") });
        place.write("gecode.msc", fields.to_string());
        Self { name: "Gecode".into(), configuration: place.path("gecode.msc"), command: vec!["fzn-gecode".into()] }
    }

    /// With `is_free` it searches as it likes. Otherwise it follows the annotation, and counts the solutions of a
    /// model without an objective.
    pub fn run(&self, place: &Place, files: &[PathBuf], is_free: bool) -> Run {
        let (flat, output, memory) = (place.path("m.fzn"), place.path("output"), place.path("memory"));
        let mut compile = Command::new("minizinc");
        compile.args(["-c", "-O-", "--output-mode", "dzn", "--output-objective", "--solver"]).arg(&self.configuration);
        let compiled = compile.arg("--fzn").arg(&flat).args(files).output().expect("MiniZinc is installed");
        assert!(compiled.status.success(), "{files:?}: {}", String::from_utf8_lossy(&compiled.stderr));
        let satisfies = place.read("m.fzn").trim_end().ends_with("satisfy;");

        let mut command = Command::new("time");
        command.args(["-f", "%M", "-o"]).arg(memory).args(&self.command);
        command.args(is_free.then_some("-f")).args((satisfies && !is_free).then_some("-a"));
        command.args(["-s", "-t", &LIMIT.as_millis().to_string()]).arg(flat).stdout(fs::File::create(output).unwrap());
        let start = Instant::now();
        assert!(command.status().expect("GNU time is installed").success(), "{} failed on {files:?}", self.name);
        let (seconds, text) = (start.elapsed().as_secs_f64(), place.read("output"));

        let (solutions, is_complete) = (text.matches("----------\n").count(), text.contains("==========\n"));
        let objective = text.lines().rev().find_map(|line| line.strip_prefix("%%%mzn-stat: objective="));
        let answer = match (satisfies, is_free) {
            _ if text.contains("=====UNSATISFIABLE=====") => Some("infeasible".into()),
            (true, true) => (solutions > 0).then(|| "satisfied".into()),
            (true, false) => is_complete.then(|| format!("{solutions} solutions")),
            // Gecode's statistics have no objective, but the same search ends at the same solution.
            (false, false) => is_complete.then(|| assignments(&text)),
            (false, true) => objective.filter(|_| is_complete).map(|value| format!("optimum {value}")),
        };
        Run { answer, seconds, megabytes: place.read("memory").trim().parse::<f64>().unwrap() / 1024.0 }
    }
}

/// The values of the one solution that was printed, whatever their order and the names of their variables.
fn assignments(text: &str) -> String {
    let mut values: Vec<_> = text.lines().filter_map(|line| Some(line.split_once(" = ")?.1)).collect();
    values.sort_unstable();
    values.concat()
}
