//! The crate's files import each other in one direction only.

use std::fs;
use std::path::{Path, PathBuf};

use tenon_math::Graph;

/// Each source file under `folder`, with the path of its module.
fn files(folder: &Path, module: &[String], found: &mut Vec<(Vec<String>, PathBuf)>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let inner = [module, &[name.to_owned()]].concat();
        match name {
            _ if path.is_dir() => files(&path, &inner, found),
            "mod" | "lib" => found.push((module.to_vec(), path)),
            _ => found.push((inner, path)),
        }
    }
}

/// The paths that a module's text names: its own submodules, and all that starts with `crate::` or `super::`.
fn imports(module: &[String], text: &str) -> Vec<Vec<String>> {
    let code = text.split("#[cfg(test)]").next().unwrap().lines().filter(|line| !line.trim().starts_with("//"));
    let code = code.collect::<Vec<_>>().join(" ");
    let first_words = |list: &str| -> Vec<String> {
        let word = |item: &str| item.trim().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
        match list.strip_prefix('{') {
            Some(items) => items.split('}').next().unwrap().split(',').map(word).collect(),
            None => vec![word(list)],
        }
    };
    let parent = &module[..module.len().saturating_sub(1)];
    let mut paths = Vec::new();
    for (prefix, base) in [("crate::", &[][..]), ("super::", parent), ("mod ", module)] {
        let words = code.split(prefix).skip(1).flat_map(first_words).filter(|word| !word.is_empty());
        paths.extend(words.map(|word| [base, &[word]].concat()));
    }
    paths
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut all = Vec::new();
    files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut all);
    let file_of = |path: Vec<String>| {
        let position = |path: &[String]| all.iter().position(|file| file.0 == path);
        position(&path).or_else(|| position(&path[..path.len() - 1])).unwrap()
    };
    let successors = |(module, path): &(Vec<String>, PathBuf)| {
        imports(module, &fs::read_to_string(path).unwrap()).into_iter().map(file_of)
    };
    let mut graph: Graph = all.iter().map(successors).collect();
    assert!(graph.successors(file_of(vec!["solve".into()])).count() > 5, "the imports are found");
    let names = |circle: Vec<usize>| circle.into_iter().map(|file| all[file].0.join("::")).collect::<Vec<_>>();
    assert_eq!(graph.cyclic_components().into_iter().map(names).collect::<Vec<_>>(), Vec::<Vec<String>>::new());
}
