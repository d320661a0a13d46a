//! The events at set times, checked against the end of the run and against each other.
//!
//! Sampling needs no such care: the chain keeps its distribution at every instant, so any fixed times are fair.

use super::flow::contains;
use crate::activator::Tags;
use crate::config::limits;
use crate::error::{Faults, Result};
use crate::factory::build::Tag;
use crate::factory::schema::TagRole;
use crate::mediator::Plan;
use crate::state::Mode;

/// The timers are followed for so many periods of the slowest.
const PERIODS: f64 = 1000.0;
/// Timers that need more events for that are too unlike to lock onto each other.
const MOST_EVENTS: usize = 200_000;
/// A smaller share of the time in leaf mode is only the rounding between two events that coincide.
const LEAST_SHARE: f64 = 1e-6;

/// The time between a tag's events, and the key that gives it.
fn period(tag: &Tag) -> Option<(f64, &'static str)> {
    let (TagRole::Output { interval, .. } | TagRole::EndOfChain { interval } | TagRole::Switch { delay: interval, .. }) =
        tag.role
    else {
        return None;
    };
    let keys = ["sampling_interval", "dumping_interval", "chain_time", "chain_length"];
    Some((interval, keys.into_iter().find(|key| tag.handler().declares(key))?))
}

/// Refuses intervals so short that the run could never end.
pub fn check_intervals(tags: &[Tag], end_time: f64) -> Result<()> {
    let mut faults = Faults::default();
    for tag in tags {
        if let Some((interval, key)) = period(tag).filter(|(interval, _)| end_time / interval > limits::TIMED_EVENTS) {
            let message = format!(
                "the end time {end_time:e} is more than {:e} times the interval {interval:e} of `{}`, so the run would never end",
                limits::TIMED_EVENTS,
                tag.name
            );
            faults.push(tag.handler().fault(key, message).help(format!("raise `{key}`, or lower the end time")));
        }
    }
    faults.finish()
}

/// Refuses mode switches that keep step with the ends of chains, so that leaf mode always misses a direction.
/// The plan's lists must be sound.
pub fn check_leaf_directions(tags: &[Tag], plan: &Plan) -> Result<()> {
    let ending = tags.iter().find(|tag| matches!(tag.role, TagRole::EndOfChain { .. })).expect("the roles are checked");
    let Some(legs) = leaf_legs(tags, plan) else { return Ok(()) };
    let (handler, dimension) = (ending.handler(), plan.space.dimension());
    let least = LEAST_SHARE * legs.iter().map(|(_, time)| time).sum::<f64>();
    let misses =
        |part: &dyn Fn(usize) -> f64| legs.iter().map(|&(turns, time)| part(turns) * time).sum::<f64>() <= least;
    let missed = if handler.declares("delta_phi_degree") {
        let angle = handler.get::<f64>("delta_phi_degree").to_radians();
        let first = legs.first().map_or(0, |leg| leg.0);
        misses(&|turns| ((turns - first) as f64 * angle).sin().powi(2)).then(|| "off one line".to_owned())
    } else {
        let start = tags.iter().find(|tag| matches!(tag.role, TagRole::Start(_))).expect("the roles are checked");
        let first: usize = start.handler().get("initial_direction_of_motion");
        let axis = (0..dimension).find(|&axis| misses(&|turns| f64::from((first + turns) % dimension == axis)));
        axis.map(|axis| format!("along axis {axis}"))
    };
    let (Some(missed), Some((_, key))) = (missed, period(ending)) else { return Ok(()) };
    let message = format!(
        "the mode switches keep step with `{}`, so that no single leaf moves {missed}, which biases the run",
        ending.name
    );
    handler.refuse(
        key,
        message,
        "choose times that are no simple fractions of each other, such as 0.69, 0.7 and 0.78965",
    )
}

/// The first stretches of leaf mode: for each, the ends of chains before it and its duration. Nothing if the mode never
/// switches, or the timers are too unlike.
fn leaf_legs(tags: &[Tag], plan: &Plan) -> Option<Vec<(usize, f64)>> {
    let is_switch = |tag: &usize| matches!(tags[*tag].role, TagRole::Switch { .. });
    let switches: Tags = (0..tags.len()).filter(is_switch).map(|tag| 1 << tag).sum();
    if switches == 0 {
        return None;
    }
    let steers = |tag: &usize| match tags[*tag].role {
        TagRole::EndOfChain { .. } | TagRole::Switch { .. } => true,
        TagRole::Output { .. } => plan.tags[*tag].flow.trash & switches != 0,
        _ => false,
    };
    let timers: Vec<usize> = (0..tags.len()).filter(steers).collect();
    let slowest = timers.iter().filter_map(|&tag| period(&tags[tag])).fold(0.0, |most, (one, _)| one.max(most));
    let mut mode = tags.iter().find_map(|tag| if let TagRole::Start(mode) = tag.role { Some(mode) } else { None })?;
    let (mut due, mut last) = (vec![None; tags.len()], vec![None; tags.len()]);
    let (mut legs, mut now, mut turns, mut trashed) = (Vec::new(), 0.0, 0, 0);
    for _ in 0..MOST_EVENTS {
        // Sound lists create just those timers of the mode that have no candidate left.
        for &tag in &timers {
            if matches!(tags[tag].role, TagRole::Switch { aim, .. } if aim == mode) {
                due[tag] = None;
            } else if due[tag].is_none() || contains(trashed, tag) {
                due[tag] = Some(plan.tags[tag].handler.next_time(now, last[tag]));
            }
        }
        // As in the schedulers, equal times go to the lower tag.
        let pending = timers.iter().filter_map(|&tag| Some((due[tag]?, tag)));
        let (time, tag) = pending.min_by(|one, other| one.0.total_cmp(&other.0))?;
        if mode == Mode::Leaf && time > now {
            legs.push((turns, time - now));
        }
        if time > PERIODS * slowest {
            return Some(legs);
        }
        (now, last[tag], trashed) = (time, Some(time), plan.tags[tag].flow.trash);
        match tags[tag].role {
            TagRole::Switch { aim, .. } => mode = aim,
            TagRole::EndOfChain { .. } => turns += 1,
            _ => {}
        }
    }
    None
}
