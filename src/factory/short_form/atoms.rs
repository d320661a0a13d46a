//! The types of atom: those of the [Atom] sections, and those of a model of water.

use std::collections::HashMap;
use std::ops::Range;

use super::parts::{Parts, names, needed};
use super::water::Water;
use crate::config::limits;
use crate::error::{Diagnostic, Faults, Result, Span};
use crate::factory::schema::Node;
use crate::mixture::{Atom, AtomType};

#[derive(Clone)]
pub struct Kind<'a> {
    /// Its [Atom] section, or the [Molecule] section of its model.
    pub node: &'a Node,
    pub name: &'a str,
    pub element: &'a str,
    pub charge: f64,
    pub mass: f64,
    /// σ and ε.
    pub lennard_jones: Option<[f64; 2]>,
    pub diameter: f64,
}

/// An [Atom] with several diameters gives one type for each, all of its name.
#[derive(Default)]
pub struct Kinds<'a> {
    pub all: Vec<Kind<'a>>,
    places: HashMap<&'a str, Range<usize>>,
}

impl<'a> Kinds<'a> {
    pub fn read(parts: &Parts<'a>) -> Result<Self> {
        let (mut kinds, mut faults) = (Self::default(), Faults::default());
        let mut models = parts.of("molecule").filter_map(|node| Some((node, node.maybe::<&str>("model")?)));
        if let Some((node, model)) = models.next() {
            if let Some((other, name)) = models.find(|(_, name)| *name != model) {
                let message = format!("{model} and {name} both have atoms named OW and HW");
                return other.refuse("model", message, "take one model, or write the second out in [Atom] sections");
            }
            let water = Water::named(model);
            for (place, site) in water.sites().into_iter().enumerate() {
                let lennard_jones = (place == 0).then_some([water.sigma, water.epsilon]);
                let (name, element, charge, mass) = (site.name, site.element, site.charge, site.mass);
                kinds.add(Kind { node, name, element, charge, mass, lennard_jones, diameter: 0.0 }, &[0.0]);
            }
        }
        for node in parts.of("atom") {
            let Some((kind, diameters)) = faults.keep(read(node)) else { continue };
            if kinds.places.contains_key(kind.name) {
                let fault = node.blame(format!("the model of water has a type `{}` already", kind.name));
                faults.push(fault.help("choose another name; a [Pair] section can change what acts on the model's"));
            } else if kinds.all.len() + diameters.len() > limits::TYPES {
                let message = format!("there are more types of atom than the limit of {}", limits::TYPES);
                return node.refuse("diameter", message, "each diameter counts as a type: let atoms share them");
            }
            kinds.add(kind, &diameters);
        }
        faults.finish().map(|()| kinds)
    }

    fn add(&mut self, kind: Kind<'a>, diameters: &[f64]) {
        self.places.insert(kind.name, self.all.len()..self.all.len() + diameters.len());
        self.all.extend(diameters.iter().map(|&diameter| Kind { diameter, ..kind.clone() }));
    }

    /// The types of a name, which stands at a span.
    pub fn find(&self, name: &str, span: &Span) -> Result<Range<usize>> {
        self.places.get(name).cloned().ok_or_else(|| {
            let help = match self.all.iter().find(|kind| kind.name.eq_ignore_ascii_case(name)) {
                Some(kind) => format!("did you mean `{}`? Letter case counts here", kind.name),
                None if self.all.is_empty() => format!("add a section [Atom.{name}]"),
                None => {
                    let known = self.all.chunk_by(|one, other| one.name == other.name).map(|same| same[0].name);
                    format!(
                        "add a section [Atom.{name}], or choose from: {}",
                        Vec::from_iter(known.take(30)).join(", ")
                    )
                }
            };
            Diagnostic::new(format!("unknown atom `{name}`")).at(span).help(help).into()
        })
    }

    pub fn atom(&self, kind: usize, name: &str, residue_name: &str, residue: usize) -> Atom {
        let Kind { charge, mass, .. } = self.all[kind];
        Atom { kind, charge, mass, name: name.to_owned(), residue_name: residue_name.to_owned(), residue }
    }

    pub fn types(&self) -> Vec<AtomType> {
        self.all.iter().map(|kind| AtomType { name: kind.name.to_owned(), element: kind.element.to_owned() }).collect()
    }
}

fn read(node: &Node) -> Result<(Kind<'_>, Vec<f64>)> {
    let lennard_jones = match node.is_given("sigma") || node.is_given("epsilon") {
        true => Some([needed(node, "sigma")?, needed(node, "epsilon")?]),
        false => None,
    };
    let element: &str = node.maybe("element").unwrap_or_default();
    if element.len() > 2 || !element.chars().all(|letter| letter.is_ascii_alphabetic()) {
        return node.refuse(
            "element",
            format!("`{element}` is no chemical symbol"),
            "write one such as \"C\" or \"Na\"",
        );
    }
    let (name, charge, mass) = (names(node)[0], node.get("charge"), node.get("mass"));
    Ok((Kind { node, name, element, charge, mass, lennard_jones, diameter: 0.0 }, diameters(node)?))
}

fn diameters(node: &Node) -> Result<Vec<f64>> {
    let listed: Vec<f64> = node.maybe("diameter").unwrap_or(vec![0.0]);
    match (node.maybe::<usize>("sizes"), listed.len()) {
        (_, 0) => node.refuse("diameter", "the list of diameters is empty", "give one, or remove the key"),
        (None, _) => Ok(listed),
        (Some(_), 1) => {
            node.refuse("sizes", "`sizes` needs a list of diameters", "write `diameter = [least, greatest]`")
        }
        (Some(sizes), count) => {
            let between = |size: usize| {
                let place = (size * (count - 1)) as f64 / (sizes - 1) as f64;
                let before = (place as usize).min(count - 2);
                listed[before] + (place - before as f64) * (listed[before + 1] - listed[before])
            };
            Ok((0..sizes).map(between).collect())
        }
    }
}
