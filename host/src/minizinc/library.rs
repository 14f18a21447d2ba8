//! The MiniZinc library. MiniZinc wants a file for each global and another for its reified form, so those are
//! made from the list in `globals.mzn`.

use std::collections::BTreeMap;

/// Items that end in a semicolon at the end of a line, under headings that start with `%%`.
const GLOBALS: &str = include_str!("globals.mzn");

const FIXED: [(&str, &str); 3] = [
    ("redefinitions.mzn", include_str!("redefinitions.mzn")),
    ("redefinitions-2.0.mzn", include_str!("redefinitions-2.0.mzn")),
    ("redefinitions-2.2.1.mzn", "predicate int_pow_fixed(var int: base, int: exponent, var int: power);\n"),
];

/// The name and text of each file.
pub fn files() -> Vec<(String, String)> {
    let mut files: BTreeMap<_, _> = FIXED.iter().map(|&(name, text)| (name.to_owned(), text.to_owned())).collect();
    let mut define = |file: String, text: String| {
        *files.entry(file).or_insert_with(|| "include \"tenon.mzn\";\n".into()) += &text;
    };
    let mut natives = String::new();
    for section in GLOBALS.split("%% ").skip(1) {
        let is_reifiable = section.starts_with("In any context");
        for (comment, item) in section.split(";\n").filter_map(|item| item.split_once("predicate ")) {
            let (head, body) = item.split_once(") =").unwrap_or((item.trim_end_matches(')'), ""));
            let (name, params) = head.split_once('(').expect("a predicate has parameters");
            let form = |suffix| format!("predicate {name}_{suffix}({params}, var bool: holds)");
            if body.is_empty() {
                natives += &format!("predicate {item};\n");
                natives.extend(is_reifiable.then(|| format!("{};\n{};\n", form("reif"), form("imp"))));
                continue;
            }
            // An overloaded name says which file it is in.
            let file =
                comment.rsplit_once("% In ").and_then(|(_, file)| file.trim().strip_suffix(".mzn")).unwrap_or(name);
            define(format!("{file}.mzn"), format!("predicate {item};\n"));
            if is_reifiable {
                define(format!("{file}.mzn"), format!("{} = holds -> ({body});\n", form("imp")));
                define(format!("{file}_reif.mzn"), format!("{} = holds <-> ({body});\n", form("reif")));
            }
        }
    }
    files.insert("tenon.mzn".into(), natives);
    files.into_iter().collect()
}
