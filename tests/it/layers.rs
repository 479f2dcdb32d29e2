//! The shape of `src/`: which module may import which, and which may touch the outside.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// In the order in which data passes through them. Each imports only from those before it.
const LAYERS: [&str; 9] = [
    "facts", "read", "model", "assess", "notify", "view", "host", "daemon", "cli",
];
const FIRST_LAYER_WITH_EFFECTS: &str = "host";
const EFFECTS: [&str; 11] = [
    "std::env",
    "std::fs",
    "std::net::TcpListener",
    "std::net::TcpStream",
    "std::process",
    "std::thread",
    "std::time::Instant",
    "std::time::SystemTime",
    "Timestamp::now",
    "tokio",
    "tracing",
];

type ItemPath = Vec<String>;

/// One module, and every path that its code names outside its tests.
struct Module {
    path: ItemPath,
    mentions: Vec<ItemPath>,
}

impl Module {
    fn parse(path: ItemPath, source: &str) -> Self {
        let mut mentions = Vec::new();
        collect_paths(source.parse().unwrap(), &[], &mut mentions);
        Self { path, mentions }
    }

    /// The items of this crate that it names, each from the crate's root.
    fn imports(&self) -> impl Iterator<Item = ItemPath> {
        self.mentions.iter().filter_map(|mention| {
            let steps_up = mention.iter().take_while(|name| *name == "super").count();
            match steps_up {
                0 if mention[0] == "crate" => Some(mention[1..].to_vec()),
                0 => None,
                _ => {
                    let ancestor = &self.path[..self.path.len() - steps_up];
                    Some([ancestor, &mention[steps_up..]].concat())
                }
            }
        })
    }
}

/// Finds each `a::b::c`, also inside macros and `use a::{b, c}`. `prefix` is the `a` of the latter.
fn collect_paths(tokens: TokenStream, prefix: &[String], found: &mut Vec<ItemPath>) {
    let mut tokens = tokens.into_iter();
    let mut path = prefix.to_vec();
    let mut is_after_colon = true;
    let end_path = |path: &mut ItemPath, found: &mut Vec<ItemPath>| {
        let finished = std::mem::replace(path, prefix.to_vec());
        if finished.len() > 1 && finished.len() > prefix.len() {
            found.push(finished);
        }
    };

    while let Some(token) = tokens.next() {
        let continues_path = std::mem::take(&mut is_after_colon);
        match token {
            TokenTree::Punct(mark) if mark.as_char() == ':' => {
                // A lone colon, as in `name: Type`, joins nothing.
                is_after_colon = mark.spacing() == proc_macro2::Spacing::Joint || continues_path;
            }
            TokenTree::Ident(name) => {
                if !continues_path {
                    end_path(&mut path, found);
                }
                path.push(name.to_string());
            }
            TokenTree::Group(group) if group.stream().to_string() == "cfg (test)" => {
                tokens.find(ends_item);
            }
            TokenTree::Group(group) if continues_path && group.delimiter() == Delimiter::Brace => {
                collect_paths(group.stream(), &path, found);
                path = prefix.to_vec();
            }
            TokenTree::Group(group) => {
                end_path(&mut path, found);
                collect_paths(group.stream(), &[], found);
            }
            _ => end_path(&mut path, found),
        }
    }
    end_path(&mut path, found);
}

fn ends_item(token: &TokenTree) -> bool {
    match token {
        TokenTree::Punct(mark) => mark.as_char() == ';',
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
        _ => false,
    }
}

fn read_modules(folder: &Path, parent: &[String], modules: &mut Vec<Module>) {
    for entry in fs::read_dir(folder).unwrap() {
        let file = entry.unwrap().path();
        let name = file.file_stem().unwrap().to_str().unwrap().to_owned();
        if name.ends_with("tests") {
            continue;
        }

        let mut path = parent.to_vec();
        path.extend((name != "mod").then_some(name));
        if file.is_dir() {
            read_modules(&file, &path, modules);
        } else {
            modules.push(Module::parse(path, &fs::read_to_string(file).unwrap()));
        }
    }
}

fn modules_of_the_layers() -> Vec<Module> {
    let mut modules = Vec::new();
    for layer in LAYERS {
        read_modules(&Path::new("src").join(layer), &[layer.into()], &mut modules);
    }
    modules
}

fn rank(layer: &str) -> usize {
    let rank = LAYERS.iter().position(|name| *name == layer);
    rank.unwrap_or(LAYERS.len())
}

fn upward_imports(modules: &[Module]) -> BTreeSet<String> {
    let mut faults = BTreeSet::new();
    for module in modules {
        for import in module.imports() {
            if import
                .first()
                .is_none_or(|layer| rank(layer) > rank(&module.path[0]))
            {
                faults.insert(format!(
                    "{} -> {}",
                    module.path.join("::"),
                    import.join("::")
                ));
            }
        }
    }
    faults
}

/// The imports between two modules of one folder that are part of a circle.
fn circular_imports(modules: &[Module]) -> BTreeSet<String> {
    let mut neighbours: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for module in modules {
        for import in module.imports() {
            let pairs = module.path.iter().zip(&import);
            let shared = pairs.take_while(|(own, other)| own == other).count();
            if shared > 0 && shared < module.path.len() && shared < import.len() {
                let importer = module.path[..=shared].join("::");
                let imported = import[..=shared].join("::");
                neighbours.entry(importer).or_default().insert(imported);
            }
        }
    }

    let mut faults = BTreeSet::new();
    for (importer, imports) in &neighbours {
        for imported in imports {
            if leads_to(imported, importer, &neighbours) {
                faults.insert(format!("{importer} -> {imported}"));
            }
        }
    }
    faults
}

fn leads_to(start: &String, goal: &String, imports: &BTreeMap<String, BTreeSet<String>>) -> bool {
    let mut seen = BTreeSet::new();
    let mut pending = vec![start];
    while let Some(module) = pending.pop() {
        if seen.insert(module) {
            pending.extend(imports.get(module).into_iter().flatten());
        }
    }
    seen.contains(goal)
}

fn effects_in_pure_layers(modules: &[Module]) -> BTreeSet<String> {
    let is_pure = |module: &&Module| rank(&module.path[0]) < rank(FIRST_LAYER_WITH_EFFECTS);
    let mut faults = BTreeSet::new();
    for module in modules.iter().filter(is_pure) {
        for mention in &module.mentions {
            let mention = format!("::{}::", mention.join("::"));
            for effect in EFFECTS {
                if mention.contains(&format!("::{effect}::")) {
                    faults.insert(format!("{} uses {effect}", module.path.join("::")));
                }
            }
        }
    }
    faults
}

#[track_caller]
fn assert_none(faults: BTreeSet<String>) {
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn every_folder_of_the_source_is_a_layer() {
    let entries = fs::read_dir("src").unwrap().map(Result::unwrap);
    let folders: BTreeSet<_> = entries
        .filter(|entry| entry.path().is_dir())
        .map(|entry| entry.file_name())
        .collect();

    assert_eq!(folders, LAYERS.map(Into::into).into());
}

#[test]
fn no_layer_imports_from_a_later_one() {
    assert_none(upward_imports(&modules_of_the_layers()));
}

#[test]
fn no_modules_of_a_folder_import_each_other() {
    assert_none(circular_imports(&modules_of_the_layers()));
}

#[test]
fn the_layers_before_the_host_touch_no_file_process_or_clock() {
    assert_none(effects_in_pure_layers(&modules_of_the_layers()));
}

fn module(path: &str, source: &str) -> Module {
    Module::parse(path.split("::").map(String::from).collect(), source)
}

#[test]
fn an_upward_import_is_found_however_it_is_spelled() {
    for source in [
        "use crate::view::words;",
        "use crate::{facts::units, view::{words}};",
        "use super::super::view::words;",
        "struct Holder { field: crate::view::words }",
        "fn say() { format!(\"{}\", crate::view::words); }",
        "#[cfg(test)] mod tests; use crate::view::words;",
    ] {
        let faults = upward_imports(&[module("read::config", source)]);
        assert_eq!(
            faults,
            ["read::config -> view::words".into()].into(),
            "{source}"
        );
    }
    let harmless = "use crate::facts::units; #[cfg(test)] mod tests { use crate::cli::run; }";
    assert_none(upward_imports(&[module("read::config", harmless)]));
}

#[test]
fn a_circle_of_imports_and_a_stray_effect_are_found() {
    let modules = [
        module("read::a", "use super::b::B; use std::{fs, io};"),
        module("read::b::inner", "use crate::read::a::A;"),
        module("read::c", "use super::a::A;"),
    ];

    let circle = ["read::a -> read::b".into(), "read::b -> read::a".into()];
    assert_eq!(circular_imports(&modules), circle.into());
    assert_eq!(
        effects_in_pure_layers(&modules),
        ["read::a uses std::fs".into()].into()
    );
}
