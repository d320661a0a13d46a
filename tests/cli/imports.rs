//! Which source file uses which, and the circles among them.
//!
//! A path counts for the file that defines its item, so a re-export hides nothing. Paths in macros and in tests count
//! too. A method call names no path, and is not seen.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{TokenStream, TokenTree};

/// The segments of a Rust path. Those of a module start below the crate.
type Segments = Vec<String>;

/// For each file or subfolder of one folder, those that it uses, with the names by which it does.
type Uses = BTreeMap<String, BTreeMap<String, BTreeSet<String>>>;

const DEFINERS: [&str; 8] = ["struct", "enum", "union", "trait", "type", "fn", "const", "static"];

#[derive(Default)]
struct Module {
    /// From the source folder.
    file: PathBuf,
    defined: BTreeSet<String>,
    /// What each name of a `use` stands for.
    bound: BTreeMap<String, Segments>,
    globs: Vec<Segments>,
    paths: Vec<Segments>,
}

struct Crate<'a> {
    source: &'a Path,
    modules: BTreeMap<Segments, Module>,
}

/// Every circle among the files and subfolders of any folder, as a text that names each of its steps.
pub fn circles(source: &Path) -> Vec<String> {
    let mut code = Crate { source, modules: BTreeMap::new() };
    code.read_file(Vec::new(), "lib.rs".into());
    let mut folders: BTreeMap<PathBuf, Uses> = BTreeMap::new();
    for (name, module) in &code.modules {
        for path in &module.paths {
            // A lone word that names a module is a variable of the same name.
            let home = code.resolve(name, path, 0).filter(|home| path.len() > 1 || home.last() != path.first());
            let Some(used) = home.map(|home| &code.modules[&home].file) else { continue };
            let Some(depth) = module.file.iter().zip(used).position(|(own, other)| own != other) else { continue };
            let [user, used] = [&module.file, used].map(|file| file.iter().nth(depth).unwrap().display().to_string());
            let uses = folders.entry(module.file.iter().take(depth).collect()).or_default();
            uses.entry(user).or_default().entry(used).or_default().insert(path.join("::"));
        }
    }
    let mut texts = Vec::new();
    for (folder, uses) in &folders {
        for circle in uses.keys().filter_map(|start| shortest_circle(uses, start)).collect::<BTreeSet<_>>() {
            let steps = circle.iter().zip(circle.iter().cycle().skip(1)).map(|(&user, &used)| {
                let names: Vec<&str> = uses[user][used].iter().map(String::as_str).take(5).collect();
                format!("\n    {user} uses {used}: {}", names.join(", "))
            });
            texts.push(format!("a circle in {}:{}", Path::new("src").join(folder).display(), String::from_iter(steps)));
        }
    }
    texts
}

/// The shortest way back to a file, turned to begin with its first name in the alphabet.
fn shortest_circle<'a>(uses: &'a Uses, start: &'a str) -> Option<Vec<&'a str>> {
    let (mut ways, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
    while let Some(mut way) = ways.pop_front() {
        for next in uses.get(way[way.len() - 1]).into_iter().flat_map(BTreeMap::keys) {
            if next == start {
                let first = (0..way.len()).min_by_key(|&place| way[place])?;
                way.rotate_left(first);
                return Some(way);
            } else if seen.insert(next) {
                ways.push_back([&way[..], &[next.as_str()]].concat());
            }
        }
    }
    None
}

fn word(token: Option<&TokenTree>) -> Option<String> {
    if let Some(TokenTree::Ident(word)) = token { Some(word.to_string()) } else { None }
}

fn is_sign(token: Option<&TokenTree>, sign: char) -> bool {
    matches!(token, Some(TokenTree::Punct(found)) if found.as_char() == sign)
}

fn joined(path: &[String], name: &str) -> Segments {
    [path, &[name.to_owned()]].concat()
}

impl Crate<'_> {
    fn read_file(&mut self, name: Segments, file: PathBuf) {
        let tokens = fs::read_to_string(self.source.join(&file)).unwrap().parse().unwrap();
        self.read_module(name, file, tokens);
    }

    fn read_module(&mut self, name: Segments, file: PathBuf, tokens: TokenStream) {
        let mut module = Module { file, ..Module::default() };
        self.scan(&name, &mut module, tokens, true);
        self.modules.insert(name, module);
    }

    fn scan(&mut self, name: &[String], module: &mut Module, tokens: TokenStream, is_top: bool) {
        let tokens = Vec::from_iter(tokens);
        let mut at = 0;
        while at < tokens.len() {
            let is_member = at > 0 && is_sign(tokens.get(at - 1), '.') && !is_sign(tokens.get(at.max(2) - 2), '.');
            let (token, rest) = (&tokens[at], &tokens[at + 1..]);
            at += 1;
            match (token, word(rest.first())) {
                (TokenTree::Group(group), _) => self.scan(name, module, group.stream(), false),
                (TokenTree::Ident(key), Some(child)) if key == "mod" => {
                    let child = joined(name, &child);
                    if let TokenTree::Group(body) = &rest[1] {
                        self.read_module(child, module.file.clone(), body.stream());
                    } else {
                        let stem = PathBuf::from_iter(&child);
                        let files = [stem.with_extension("rs"), stem.join("mod.rs")];
                        self.read_file(child, files.into_iter().find(|file| self.source.join(file).exists()).unwrap());
                    }
                    at += 2;
                }
                (TokenTree::Ident(key), _) if key == "use" && !is_sign(rest.first(), '<') => {
                    let length = rest.iter().position(|token| is_sign(Some(token), ';')).unwrap();
                    module.read_use(Vec::new(), &rest[..length]);
                    at += length;
                }
                (TokenTree::Ident(key), _) if key == "macro_rules" => module.defined.extend(word(rest.get(1))),
                (TokenTree::Ident(key), Some(item)) if is_top && DEFINERS.iter().any(|definer| key == definer) => {
                    module.defined.insert(item);
                }
                (TokenTree::Ident(key), _) if key == "pub" => {
                    // The path in `pub(super)` imports nothing.
                    at += usize::from(matches!(rest.first(), Some(TokenTree::Group(_))));
                }
                (TokenTree::Ident(first), _) if !is_member && (first != "self" || is_sign(rest.get(1), ':')) => {
                    let mut path = vec![first.to_string()];
                    while is_sign(tokens.get(at), ':')
                        && is_sign(tokens.get(at + 1), ':')
                        && let Some(segment) = word(tokens.get(at + 2))
                    {
                        path.push(segment);
                        at += 3;
                    }
                    // A lone word can only reach another file through a `use`, and only a glob leaves that unsaid.
                    if path.len() > 1 || !module.globs.is_empty() {
                        module.paths.push(path);
                    }
                }
                _ => {}
            }
        }
    }

    /// The module that a path names, or that defines its item. Nothing if that is not of this crate.
    fn resolve(&self, from: &[String], path: &[String], depth: usize) -> Option<Segments> {
        let Some((first, rest)) = path.split_first() else { return Some(from.to_vec()) };
        let (module, child) = (&self.modules[from], joined(from, first));
        let (is_child, is_defined) = (self.modules.contains_key(&child), module.defined.contains(first));
        let bound = module.bound.get(first);
        match first.as_str() {
            // Globs may import each other, and `use name;` binds a name to itself.
            _ if depth > 8 => None,
            "crate" => self.resolve(&[], rest, depth),
            "super" => self.resolve(&from[..from.len() - 1], rest, depth),
            "self" => self.resolve(from, rest, depth),
            // A function may share its name with a module, but nothing follows it in a path.
            _ if is_child && !(rest.is_empty() && (is_defined || bound.is_some())) => self.resolve(&child, rest, depth),
            _ if is_defined => Some(from.to_vec()),
            _ => match bound {
                Some(target) => self.resolve(from, &[target, rest].concat(), depth + 1),
                None => {
                    let mut globs = module.globs.iter().filter(|glob| glob[0] != *first);
                    globs.find_map(|glob| self.resolve(from, &[glob, path].concat(), depth + 1))
                }
            },
        }
    }
}

impl Module {
    /// Reads one branch of a `use`, such as `a::{b, c as d}`.
    fn read_use(&mut self, mut path: Segments, tokens: &[TokenTree]) {
        let mut alias = None;
        for (place, token) in tokens.iter().enumerate() {
            match token {
                TokenTree::Ident(segment) if segment == "as" => {
                    alias = word(tokens.get(place + 1));
                    break;
                }
                TokenTree::Ident(segment) if segment != "self" || path.is_empty() => path.push(segment.to_string()),
                TokenTree::Punct(sign) if sign.as_char() == '*' => return self.globs.push(path),
                TokenTree::Group(group) => {
                    let tokens = Vec::from_iter(group.stream());
                    let branches = tokens.split(|token| is_sign(Some(token), ',')).filter(|branch| !branch.is_empty());
                    return branches.for_each(|branch| self.read_use(path.clone(), branch));
                }
                _ => {}
            }
        }
        self.bound.insert(alias.unwrap_or_else(|| path[path.len() - 1].clone()), path.clone());
        self.paths.push(path);
    }
}
