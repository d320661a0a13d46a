//! The factors of a tag: from its list, its file or its cell system, to the terms of the energy.

use std::collections::BTreeSet;

use crate::activator::FactorMap;
use crate::config::{FactorSet, Inputs, camel_case, limits};
use crate::error::{Diagnostic, Faults, Result, Span};
use crate::factory::components::estimator;
use crate::factory::schema::suggest::nearest;
use crate::factory::schema::{Build, Context, FactorRecipe, FactorShape, Node, builder, charge, warn};
use crate::potential::Core;
use crate::state::Mode;
use crate::system::Terms;

/// The leaves of each factor, with the place that lists them.
pub type Listed = Vec<(Vec<usize>, Span)>;

/// The factors of one tag.
pub struct Factors<'a> {
    pub recipe: FactorRecipe,
    pub potential: &'a Node,
    pub terms: Terms,
    /// A second potential within the same factors.
    pub core: Option<(&'a Node, Core)>,
}

pub fn tag_name(tagger: &Node) -> &str {
    tagger.maybe("tag").unwrap_or(&tagger.alias)
}

fn label(tagger: &Node) -> &str {
    tagger.maybe("factor_type_maps_label").unwrap_or(tag_name(tagger))
}

fn factor_set(maps: &Node, inputs: &mut Inputs) -> Result<FactorSet> {
    let source = inputs.file(maps.get("filename"), limits::TEXT_BYTES);
    FactorSet::parse(&source.map_err(|error| error.or_at(maps.span_of("filename")))?)
}

/// The factors that a tagger lists, in place or in a file.
pub fn listed(tagger: &Node, inputs: &mut Inputs) -> Result<Option<Listed>> {
    match (tagger.maybe::<Listed>("factors"), tagger.maybe("factor_type_maps")) {
        (Some(_), Some(_)) => {
            tagger.refuse("factors", "both `factors` and `factor_type_maps` are given", "keep one of them")
        }
        (Some(listed), None) if listed.is_empty() => {
            tagger.refuse("factors", "the list of factors is empty", "list some, or remove the tag")
        }
        (listed, None) => Ok(listed),
        (None, Some(maps)) => {
            Ok(Some(factor_set(maps, inputs)?.factors(label(tagger))).filter(|listed| !listed.is_empty()))
        }
    }
}

/// Whether only one list of factors is possible for a tagger.
pub fn has_obvious_factors(tagger: &Node, leaves: usize) -> bool {
    let Build::FactorHandler(recipe) = tagger.child("event_handler").component.build else { return false };
    match recipe.shape {
        FactorShape::TwoLeaves => leaves == 1,
        FactorShape::TwoRoots => true,
        FactorShape::ThreeLeaves => leaves == 3,
    }
}

/// Every leaf of one root with every leaf of another.
pub fn all_pairs(leaves: usize) -> Vec<Vec<usize>> {
    (0..leaves).flat_map(|own| (leaves..2 * leaves).map(move |other| vec![own, other])).collect()
}

/// The factors of a tagger that lists none.
fn unlisted(tagger: &Node, shape: FactorShape, leaves: usize, inputs: &mut Inputs) -> Result<Listed> {
    if let Some(maps) = tagger.maybe("factor_type_maps") {
        let (set, label) = (factor_set(maps, inputs)?, camel_case(label(tagger)));
        let message = format!("{} lists no factor of type {label}", maps.get::<&str>("filename"));
        let help = match nearest(&label, &set.labels().collect::<Vec<_>>()) {
            Some(near) => format!("it lists {near}: mend the name, or set `factor_type_maps_label`"),
            None => "list the factors there, or under `factors`".to_owned(),
        };
        if shape == FactorShape::ThreeLeaves {
            return tagger.refuse("factor_type_maps", message, help);
        }
        warn(
            &tagger
                .fault("factor_type_maps", message + ", so every leaf pairs with every leaf of the other roots")
                .help(help),
        );
    } else if !has_obvious_factors(tagger, leaves) {
        let message = format!("`{}` does not say which leaves its factors hold", tag_name(tagger));
        let help = format!(
            "add `factors`: [[0, 1]] joins two leaves of one root, and [[0, {leaves}]] the first leaves of two roots"
        );
        return tagger.refuse("factors", message, help);
    }
    let factors = match shape {
        FactorShape::TwoLeaves => all_pairs(leaves),
        FactorShape::TwoRoots => vec![(0..2 * leaves).collect()],
        FactorShape::ThreeLeaves => vec![vec![0, 1, 2]],
    };
    Ok(factors.into_iter().map(|factor| (factor, tagger.span.clone())).collect())
}

fn check_factor(
    handler: &Node,
    recipe: FactorRecipe,
    leaves: usize,
    factor: &[usize],
) -> std::result::Result<(), (String, String)> {
    let (size, own) = (factor.len(), factor.iter().filter(|&&leaf| leaf < leaves).count());
    let numbering =
        format!("0 to {} are the leaves of one root, and {leaves} to {} those of another", leaves - 1, 2 * leaves - 1);
    let wanted = match recipe.shape {
        FactorShape::TwoLeaves => 2,
        FactorShape::TwoRoots => 2 * leaves,
        FactorShape::ThreeLeaves => 3,
    };
    let fault = if let Some(leaf) = factor.iter().find(|&&leaf| leaf >= 2 * leaves) {
        format!("there is no leaf {leaf}")
    } else if BTreeSet::from_iter(factor).len() < size {
        "this factor names a leaf twice".to_owned()
    } else if size != wanted {
        let message = format!("{} needs factors of {wanted} leaves, but this one has {size}", handler.class);
        return Err((message, "mend the factor, or choose a handler of its shape".to_owned()));
    } else if own == 0 {
        "this factor holds no leaf of the first root".to_owned()
    } else if recipe.shape == FactorShape::ThreeLeaves && own < size {
        "a three-body factor must lie within one root".to_owned()
    } else if recipe.mode == Mode::Root && own == size {
        "a factor within one root has no events while that root moves as a whole".to_owned()
    } else {
        return Ok(());
    };
    Err((fault, numbering))
}

impl<'a> Factors<'a> {
    /// The factors of a factor type map tagger.
    pub fn of_list(tagger: &'a Node, recipe: FactorRecipe, context: &Context, inputs: &mut Inputs) -> Result<Self> {
        let (handler, leaves) = (tagger.child("event_handler"), context.system.leaves_per_root());
        let listed = listed(tagger, inputs)?.map_or_else(|| unlisted(tagger, recipe.shape, leaves, inputs), Ok)?;
        let mut seen = BTreeSet::new();
        Faults::all(listed.iter().map(|(factor, span)| {
            let is_new = seen.insert(factor.clone().min(factor.iter().rev().copied().collect()));
            let twice = || ("this factor is listed twice".to_owned(), "remove one".to_owned());
            let checked =
                check_factor(handler, recipe, leaves, factor).and_then(|()| is_new.then_some(()).ok_or_else(twice));
            checked.map_err(|(message, help)| Diagnostic::new(message).at(span).help(help).into())
        }))?;
        if recipe.shape == FactorShape::ThreeLeaves {
            return Self::triples(handler, recipe, &listed, context);
        }
        let mut factors = Self::pairs(handler, recipe, context)?;
        if recipe.shape == FactorShape::TwoRoots {
            factors.pair_up(&vec![true; leaves], false);
            return Ok(factors);
        }
        let is_coulomb = factors.is_coulomb();
        let Terms::Pairs { within, between, .. } = &mut factors.terms else { unreachable!("these are pairs") };
        for (factor, span) in &listed {
            match [factor[0].min(factor[1]), factor[0].max(factor[1])] {
                [own, other] if other >= leaves => between.extend([[own, other - leaves], [other - leaves, own]]),
                _ if is_coulomb => {
                    let fault = Diagnostic::new(
                        "the Coulomb potential acts only between roots, and this factor lies within one",
                    );
                    return Err(fault.at(span).help("remove it, or use inverse_power_potential for it").into());
                }
                pair => within.push(pair),
            }
        }
        between.sort_unstable();
        between.dedup();
        Ok(factors)
    }

    /// The factors among the leaves that a cell system tracks.
    pub fn of_cells(handler: &'a Node, recipe: FactorRecipe, tracked: &[bool], context: &Context) -> Result<Self> {
        let mut factors = Self::pairs(handler, recipe, context)?;
        factors.pair_up(tracked, recipe.shape == FactorShape::TwoLeaves && !factors.is_coulomb());
        Ok(factors)
    }

    /// Pair factors that hold no pair yet.
    fn pairs(handler: &'a Node, recipe: FactorRecipe, context: &Context) -> Result<Self> {
        let Some(node) = handler.maybe("potential").or_else(|| estimator(handler).maybe("potential")) else {
            return handler.refuse(
                "potential",
                format!("`{}` has no potential", handler.alias),
                "add `potential` to it or to its estimator",
            );
        };
        let mut faults = Faults::default();
        let (potential, charge) = (faults.keep(context.potential(node)), faults.keep(charge(handler, context.system)));
        faults.finish()?;
        let (potential, charge) = potential.zip(charge).expect("there was no fault");
        let charges =
            charge.map_or_else(|| vec![1.0; context.system.leaves_per_root()], |charge| charge.values.clone());
        let mut factors = Self {
            recipe,
            core: None,
            potential: node,
            terms: Terms::Pairs { potential, charges, within: Vec::new(), between: Vec::new() },
        };
        factors.core = factors.core(handler, context)?;
        let mut others = context.system.charges.iter().filter(|other| other.name != "mass");
        if let Some(other) = others
            .find(|other| charge.is_none() && factors.is_coulomb() && other.values.iter().any(|&value| value != 1.0))
        {
            let warning = handler.blame("this Coulomb handler names no charge, so every charge is 1");
            warn(&warning.help(format!("did you mean to add `charge = {}`?", other.name)));
        }
        Ok(factors)
    }

    fn core(&self, handler: &'a Node, context: &Context) -> Result<Option<(&'a Node, Core)>> {
        let (Terms::Pairs { charges, .. }, true) = (&self.terms, handler.declares("core_potential")) else {
            return Ok(None);
        };
        let (node, leaf) = match (handler.maybe::<&Node>("core_potential"), handler.maybe::<usize>("core_leaf")) {
            (None, None) => return Ok(None),
            (Some(node), Some(leaf)) => (node, leaf),
            (Some(_), None) => {
                return handler.refuse(
                    "core_potential",
                    "the core has no leaf",
                    "add `core_leaf`, which is 1 for the oxygen of H, O, H",
                );
            }
            (None, Some(_)) => {
                return handler.refuse(
                    "core_leaf",
                    "the core has no potential",
                    "add `core_potential`, or remove this key",
                );
            }
        };
        let help = "give that potential a tag of its own";
        let Some(potential) = context.potential(node)?.as_core() else {
            return handler.refuse(
                "core_potential",
                format!("a core needs lennard_jones_potential, not {}", node.class),
                help,
            );
        };
        if !self.is_coulomb() || charges.len() == 1 {
            handler.refuse(
                "core_potential",
                "only Coulomb factors between roots of several leaves can have a core",
                help,
            )
        } else if leaf >= charges.len() {
            handler.refuse(
                "core_leaf",
                format!("there is no leaf {leaf}"),
                format!("a root has the leaves 0 to {}", charges.len() - 1),
            )
        } else if charges[leaf] == 0.0 {
            handler.refuse(
                "core_leaf",
                format!("leaf {leaf} has no charge, so it cannot be the core of a Coulomb factor"),
                help,
            )
        } else {
            Ok(Some((node, Core { potential, leaf })))
        }
    }

    fn pair_up(&mut self, chosen: &[bool], within_roots: bool) {
        let Terms::Pairs { within, between, .. } = &mut self.terms else { return };
        let leaves = || (0..chosen.len()).filter(|&leaf| chosen[leaf]);
        between.extend(leaves().flat_map(|own| leaves().map(move |other| [own, other])));
        within.extend(between.iter().filter(|[own, other]| within_roots && own < other));
    }

    fn triples(handler: &'a Node, recipe: FactorRecipe, listed: &Listed, context: &Context) -> Result<Self> {
        let (node, places): (&Node, Vec<usize>) = (handler.get("potential"), handler.get("separations"));
        let arms = match places[..] {
            [a, b, c, d] if a != b && c != d && BTreeSet::from([a, b, c, d]) == BTreeSet::from([0, 1, 2]) => {
                [[a, b], [c, d]]
            }
            _ => {
                let message = "expected two separations that together join the places 0, 1 and 2";
                return handler.refuse("separations", message, "1, 0, 1, 2 are the two arms from the middle leaf");
            }
        };
        let separations = listed.iter().map(|(factor, _)| arms.map(|arm| arm.map(|place| factor[place]))).collect();
        let potential = builder!(node, ThreeBodyPotential)(node, context)?;
        Ok(Self { recipe, potential: node, core: None, terms: Terms::Triples { potential, separations } })
    }

    pub fn is_coulomb(&self) -> bool {
        matches!(&self.terms, Terms::Pairs { potential, .. } if potential.periodic_sum().is_some())
    }

    /// A text that two tags share just if they have the same potentials and charges.
    pub fn physics(&self) -> String {
        match &self.terms {
            Terms::Pairs { charges, .. } => {
                let core = self.core.map(|(node, core)| (node.identity(), core.leaf));
                format!("{} {charges:?} {core:?}", self.potential.identity())
            }
            Terms::Triples { .. } => self.potential.identity(),
        }
    }

    pub fn map(&self, leaves: usize) -> FactorMap {
        match &self.terms {
            Terms::Triples { separations, .. } => FactorMap::triples(leaves, separations),
            Terms::Pairs { .. } if self.recipe.shape == FactorShape::TwoRoots => FactorMap::roots(leaves),
            Terms::Pairs { within, between, .. } => FactorMap::pairs(leaves, within, between),
        }
    }
}
