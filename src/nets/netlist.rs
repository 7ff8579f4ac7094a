//! Names the traced nets as a DEF does, and proves that they join the same pins.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Nets;
use super::islands::Finder;
use crate::error::{Error, Result};
use crate::geometry::{GridPoint, Point};
use crate::layout::FlatLayout;
use crate::layout::lefdef;
use crate::stack::Stack;

/// By net of a DEF that is the layout: the islands that its shapes are part of.
pub(super) fn islands(layout: &FlatLayout, stack: &Stack, finder: &Finder) -> Vec<Vec<usize>> {
    let Some((design, _)) = &layout.netlist else {
        return Vec::new();
    };
    let conductors = crate::layout::conductors(design, stack);
    let of_net = |net: &lefdef::DefNet| {
        let island = |&(layer, at): &(usize, GridPoint)| {
            finder.at(conductors[layer]?, Point::from_grid(at, layout.unit))
        };
        net.probes.iter().filter_map(island).collect()
    };
    design.nets.par_iter().map(of_net).collect()
}

pub(super) fn apply(layout: &FlatLayout, islands: &[Vec<usize>], nets: &mut Nets) -> Result<()> {
    let Some((design, instance_of)) = &layout.netlist else {
        return Ok(());
    };
    let plain = |name: &str| name.replace('\\', "");
    let ports: FxHashMap<String, usize> = nets
        .ports()
        .iter()
        .map(|port| plain(&port.name))
        .zip(0..)
        .collect();
    let other = if design.path == layout.path {
        "its own routing".into()
    } else {
        layout.path.display().to_string()
    };
    let mismatch = |net: &lefdef::DefNet, cause: String| Error::Layout {
        path: design.path.clone(),
        message: format!(
            "line {}: net {:?} does not match {other}: {cause}",
            net.line, net.name
        ),
    };

    let (mut claims, mut listed) = (
        vec![None::<&lefdef::DefNet>; nets.nets.len()],
        vec![false; nets.terminals.len()],
    );
    for (net, islands) in design.nets.iter().zip(islands) {
        let mut members: Vec<(String, Option<usize>)> = net
            .ports
            .iter()
            .map(|port| (port.clone(), ports.get(&plain(port)).copied()))
            .collect();
        for (component, pin) in &net.pins {
            let name = format!("{}/{pin}", design.components[*component].name);
            let Some(instance) = instance_of[*component] else {
                return Err(mismatch(net, format!("the cell of {name} is not placed")));
            };
            let master = nets.cells.master(instance);
            match master
                .pins
                .iter()
                .position(|own| plain(&own.name) == plain(pin))
            {
                Some(pin) => members.push((name, nets.cells.terminal(instance, pin))),
                None if net.supply => {}
                None => {
                    return Err(mismatch(
                        net,
                        format!("cell {:?} has no pin {pin:?} on metal", master.name),
                    ));
                }
            }
        }
        for pin in net.global_pins.iter().filter(|_| !net.supply) {
            for (k, instance) in nets.cells.instances.iter().enumerate() {
                let own = nets
                    .cells
                    .master(k)
                    .pins
                    .iter()
                    .position(|own| plain(&own.name) == plain(pin) && !own.supply);
                members.extend(own.map(|own| {
                    (
                        format!("{}/{pin}", instance.name),
                        nets.cells.terminal(k, own),
                    )
                }));
            }
        }
        // A supply may come in parts that join outside the block, and reach wells that have no metal.
        if !net.supply && members.len() > 1 {
            let net_of = |member: &(String, Option<usize>)| {
                member.1.map(|terminal| nets.terminals[terminal].net)
            };
            if let Some(apart) = members[1..]
                .iter()
                .find(|m| net_of(m).is_none() || net_of(m) != net_of(&members[0]))
            {
                let cause = match [&members[0], apart]
                    .into_iter()
                    .find(|member| member.1.is_none())
                {
                    _ if design.path == layout.path && islands.is_empty() => {
                        ": the net is not routed".into()
                    }
                    Some((name, _)) if net.ports.contains(name) => {
                        format!(": {name} has no place or no shape")
                    }
                    _ => String::new(),
                };
                return Err(mismatch(
                    net,
                    format!("no metal joins {} to {}{cause}", members[0].0, apart.0),
                ));
            }
        }
        let terminals = members
            .into_iter()
            .filter_map(|member| member.1)
            .inspect(|&terminal| listed[terminal] = true);
        for own in terminals
            .map(|k| nets.terminals[k].net)
            .chain(islands.iter().map(|&k| nets.islands[k].net))
        {
            let first = claims[own].get_or_insert(net);
            if first.name != net.name {
                return Err(mismatch(
                    net,
                    format!("metal joins it to net {:?}", first.name),
                ));
            }
        }
    }
    for (terminal, _) in nets
        .terminals
        .iter()
        .zip(listed)
        .filter(|(terminal, listed)| !listed && terminal.cell_pin.is_some())
    {
        if let Some(net) =
            claims[terminal.net].filter(|net| !net.supply && net.global_pins.is_empty())
        {
            return Err(mismatch(
                net,
                format!("metal also joins {} to it", terminal.name),
            ));
        }
    }
    for (own, claim) in nets.nets.iter_mut().zip(claims) {
        if let Some(net) = claim {
            (own.name, own.labelled, own.supply) =
                (net.name.clone(), true, own.supply || net.supply);
        }
    }
    Ok(())
}
