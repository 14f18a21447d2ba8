//! The README and the pages of docs/, taken apart.

use std::fs;
use std::path::PathBuf;

use crate::support::root;

pub struct Page {
    pub path: PathBuf,
    /// All that is outside the blocks.
    pub prose: String,
    pub blocks: Vec<Block>,
}

/// A fenced block of code.
pub struct Block {
    pub language: String,
    pub text: String,
}

impl Page {
    pub fn read(path: PathBuf) -> Self {
        let (text, mut prose, mut blocks) = (fs::read_to_string(&path).unwrap(), String::new(), Vec::new());
        for (index, part) in text.split("\n```").enumerate() {
            match part.split_once('\n').filter(|_| index % 2 == 1) {
                Some((language, text)) => blocks.push(Block { language: language.into(), text: format!("{text}\n") }),
                None => prose += part,
            }
        }
        Self { path, prose, blocks }
    }

    pub fn named(file: &str) -> Self {
        Self::read(root().join(file))
    }

    pub fn all() -> Vec<Self> {
        let files = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
        let pages = files.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
        pages.chain([root().join("README.md")]).map(Self::read).collect()
    }

    pub fn texts<'a>(&'a self, language: &'a str) -> impl Iterator<Item = &'a str> {
        self.blocks.iter().filter(move |block| block.language == language).map(|block| &*block.text)
    }

    /// The targets of its links, as written.
    pub fn links(&self) -> impl Iterator<Item = &str> {
        let is_outside_code = |(index, _): &(usize, &str)| index % 2 == 0;
        let parts = self.prose.lines().flat_map(move |line| line.split('`').enumerate().filter(is_outside_code));
        parts.flat_map(|(_, part)| part.split("](").skip(1)).filter_map(|rest| Some(rest.split_once(')')?.0))
    }

    pub fn has_anchor(&self, anchor: &str) -> bool {
        let slug = |heading: &str| {
            let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
            words.replace(|c: char| !c.is_alphanumeric() && c != '-' && c != '_', "")
        };
        self.prose.lines().any(|line| line.starts_with('#') && slug(line) == anchor)
    }
}

impl Block {
    /// The file that its first line names, as in `// shop.ron`.
    pub fn file(&self) -> Option<&str> {
        let name = self.text.lines().next()?.strip_prefix("// ")?;
        (!name.contains(' ') && (name.ends_with(".ron") || name.ends_with(".rs"))).then_some(name)
    }
}

/// The arguments of a line that runs `tenon`, up to any comment, pipe or redirection.
pub fn arguments(line: &str) -> Option<Vec<String>> {
    let words = shlex::split(line.trim_start_matches("$ ").strip_prefix("tenon ")?)?;
    Some(words.into_iter().take_while(|word| !matches!(&**word, ">" | "|" | "&&")).collect())
}
