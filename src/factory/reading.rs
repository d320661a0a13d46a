//! From the text of either form to checked nodes, and to the mixture that they describe.

use super::build::{Tree, resolve, resolve_short};
use super::checks::check_one_kind_of_chain;
use super::components::{MEASURE, SYSTEM};
use super::schema::warn;
use super::short_form::{Description, drop_overridden_box, expand, is_short, take_followed};
use crate::config::Inputs;
use crate::error::{Faults, Result, Span};

/// The tree is that of the long form.
pub fn read(inputs: &mut Inputs, custom_potentials: &[&str]) -> Result<(Tree, Option<Description>)> {
    let (mut document, top) = (inputs.document()?, Span::new(&inputs.source(), 0..0));
    let mut description = None;
    drop_overridden_box(&mut document);
    if is_short(&document) {
        let followed = take_followed(&mut document)?;
        let (short, measure) = resolve_short(&document, &top)?;
        let found = description.insert(Description::read(&short.root, &short.nodes, inputs)?);
        document.remove(MEASURE.name);
        expand(&mut document, &measure, followed, &found.mixture, inputs)?;
    }
    let tree = resolve(&document, &top, custom_potentials)?;
    let setting = tree.root.child("setting");
    check_one_kind_of_chain(&tree)?;
    if setting.class != SYSTEM.name {
        tree.warnings.iter().for_each(warn);
        return Ok((tree, None));
    }
    // A mixture's section that nothing uses is most likely a force that is left out.
    let sections = "a mixture has [System], [Atom.X], [Pair.A.B], [Molecule.name], [Bond.A.B], [Angle.A.B.C] and \
                    [Dihedral.A.B.C.D], and the short form also [Measure]";
    Faults::all(tree.warnings.iter().map(|unused| Err::<(), _>(unused.clone().help(sections).into())))?;
    let description = description.map_or_else(|| Description::read(setting, &tree.nodes, inputs), Ok)?;
    Ok((tree, Some(description)))
}
