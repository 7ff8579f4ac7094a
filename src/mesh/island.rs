//! Meshes one merged polygon, and attaches its terminals and vias.

use super::covers::{PinArea, covered, uncovered};
use super::junctions::network;
use super::part::{Contact, IslandContext, PartialMesh};
use super::patches::{Patch, remainder};
use super::piles::Pile;
use super::plates::choice::needs_cells;
use super::wires::bars;
use super::wires::bars::{BarChain, Located};
use super::wires::runs;
use super::wires::runs::WireRun;
use super::{Corner, Outline, SegmentShape, TileRole};
use crate::error::Result;
use crate::geometry::{
    Bounds, EdgeIndex, Point, Polygon, main_axis, segment_distance, segments_cross,
};
use crate::nets::{Island, Site, SiteExtent};
use crate::support::union_find::UnionFind;

/// Most current passes straight through the crossings of a power rail, so a path that turns at one has run along this
/// share of the rail on either side.
const RAIL_LEAD: f64 = 0.25;

/// A terminal's node and the point that marks it.
type Text = (u32, Point);

/// What meets an island.
#[derive(Default)]
pub(super) struct Attachments<'a> {
    /// The places of terminals, each with its node.
    pub sites: Vec<(u32, &'a Site)>,
    pub contacts: Vec<Contact>,
    /// The rectangles round the cuts that will be stitches. The metal there must be a patch or a pin.
    pub stitched: Vec<[Point; 4]>,
}

pub(super) fn mesh(
    polygon: &Polygon,
    attachments: &Attachments,
    metal: &IslandContext,
    first_node: u32,
) -> Result<PartialMesh> {
    let Attachments {
        sites,
        contacts,
        stitched,
    } = attachments;
    if let Some(&(pin, _)) = sites
        .iter()
        .find(|site| site.1.extent == SiteExtent::InsideCellPin)
    {
        let nodes = sites
            .iter()
            .map(|site| site.0)
            .chain(contacts.iter().map(|contact| contact.node));
        let mut part = PartialMesh {
            joins: nodes.map(|node| [pin, node]).collect(),
            ..PartialMesh::starting_at(first_node)
        };
        if !stitched.is_empty() {
            part.covers.push(PinArea {
                node: pin,
                shape: polygon.clone(),
                of_cell: true,
            });
        }
        return Ok(part);
    }
    let pin = |&(node, site): &(u32, &Site)| match &site.extent {
        SiteExtent::Shape(shape) => Some(PinArea::of_pin(node, shape, metal.unit)),
        SiteExtent::CellPin(shape) => Some(PinArea {
            node,
            shape: shape.clone(),
            of_cell: true,
        }),
        SiteExtent::Point | SiteExtent::InsideCellPin => None,
    };
    let mut covers: Vec<PinArea> = sites.iter().filter_map(pin).collect();
    // A text that is neither on a wire nor on an end face gets a small cover, which changes the polygon: start again.
    loop {
        let mut part = PartialMesh::starting_at(first_node);
        let cover_at = |p: Point| {
            let reach = 1.5 * metal.unit;
            covers
                .iter()
                .find(|c| c.shape.bounds().grown(reach).contains(p) && c.shape.distance(p) <= reach)
                .map(|c| c.node)
        };
        let mut pieces: Vec<_> = uncovered(polygon, &covers, metal.unit)
            .into_iter()
            .map(|o| (o, Vec::new(), Vec::new()))
            .collect();
        let marks = sites.iter().map(|&(node, site)| (node, site.at, None));
        for (node, at, contact) in
            marks.chain(contacts.iter().map(|c| (c.node, c.centre(), Some(c))))
        {
            match (
                cover_at(at),
                nearest(pieces.iter().map(|piece| &piece.0), at),
                contact,
            ) {
                (None, Some(piece), None) => pieces[piece].1.push((node, at)),
                (None, Some(piece), Some(contact)) => pieces[piece].2.push(*contact),
                (cover, ..) => part
                    .joins
                    .push([node, cover.unwrap_or_else(|| covers[0].node)]),
            }
        }
        let mut wanted = Vec::new();
        for (outline, texts, contacts) in pieces {
            wanted.extend(mesh_piece(
                &mut part, outline, &texts, &contacts, stitched, metal,
            )?);
        }
        if wanted.is_empty() {
            for (node, outline) in covered(polygon, &covers, metal.unit) {
                part.tile(metal, outline, TileRole::Pin(node));
            }
            join_touching(&mut part, &covers, metal.unit);
            if !stitched.is_empty() {
                part.covers = covers;
            }
            part.segments.shrink_to_fit();
            part.tiles.shrink_to_fit();
            return Ok(part);
        }
        covers.extend(wanted);
    }
}

/// Whether an island is plain, and has no much narrower one near whose return current would gather in it.
pub(super) fn is_lone_strap(islands: &[Island], index: usize, plate_width: f64) -> bool {
    let own = &islands[index].polygon;
    if own.rings.len() > 1 || own.rings[0].len() > 8 || own.area() < plate_width * plate_width {
        return false;
    }
    // Narrow metal is a wire in any case.
    if own.bounds().size().x.min(own.bounds().size().y) <= 0.5 * plate_width {
        return false;
    }
    let width = |polygon: &Polygon| {
        polygon.area() / polygon.edges().map(|(a, b)| a.distance(b)).sum::<f64>()
    };
    let (around, narrow) = (own.bounds().grown(2.0 * plate_width), width(own) / 3.0);
    !islands
        .iter()
        .any(|other| around.meets(other.polygon.bounds()) && width(&other.polygon) < narrow)
}

/// Covers that touch or overlap are at one potential.
fn join_touching(part: &mut PartialMesh, covers: &[PinArea], unit: f64) {
    for (k, a) in covers.iter().enumerate() {
        for b in covers[..k]
            .iter()
            .filter(|b| b.node != a.node && b.shape.bounds().grown(unit).meets(a.shape.bounds()))
        {
            if a.shape.touches(&b.shape, 0.9 * unit) {
                part.joins.push([a.node, b.node]);
            }
        }
    }
}

fn nearest<'a>(outlines: impl ExactSizeIterator<Item = &'a Outline>, p: Point) -> Option<usize> {
    if outlines.len() == 1 {
        return Some(0);
    }
    outlines
        .map(|outline| outline.distance(p))
        .enumerate()
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map(|best| best.0)
}

/// Meshes one piece, unless some of its texts need a cover first: then it returns those covers.
fn mesh_piece(
    part: &mut PartialMesh,
    mut outline: Outline,
    texts: &[Text],
    contacts: &[Contact],
    stitched: &[[Point; 4]],
    metal: &IslandContext,
) -> Result<Vec<PinArea>> {
    if !outline.is_rectilinear() {
        outline = outline.straightened((1.5 * metal.unit).min(0.01));
    }
    let (all_texts, texts) = (texts, &feed_broadside(&mut outline, texts, metal));
    let first_tile = part.tiles.len();
    // Current that enters by a small pin in the middle of a strap need not run along it.
    let strap = metal.lone_strap && outline.rings().count() == 1;
    let ends = |run: &BarChain| [0, run.stations.len() as u32 - 1];
    let fits = |runs: &[BarChain]| {
        let rest = remainder(
            &outline,
            &runs.iter().map(|run| (run, ends(run))).collect::<Vec<_>>(),
        );
        let bars: f64 = runs.iter().map(BarChain::area).sum();
        rest.is_some_and(|rest| {
            (bars + rest.iter().map(Outline::area).sum::<f64>() - outline.area()).abs()
                < 0.02 * bars
        })
    };
    // Slanted ribbons rest on tolerances, and a pin may lie where a run ends. If the runs do not add up to the polygon,
    // its straight stretches are tried alone, and failing that the field solution takes all of it.
    let has_pins =
        !texts.is_empty() || outline.corners.iter().any(|corner| corner.port().is_some());
    let attempt = |curved: bool| {
        let ribbons = runs::find(
            &outline,
            if strap { f64::MAX } else { metal.plate_width },
            curved,
        );
        let (mut runs, mut whole) =
            cut_ribbons(&ribbons, &outline, texts, contacts, stitched, metal);
        if (has_pins || !outline.is_rectilinear()) && !fits(&runs) {
            (runs, whole) = (Vec::new(), false);
        }
        (ribbons, runs, whole)
    };
    let (mut ribbons, mut runs, whole) = attempt(true);
    if !whole && !outline.is_rectilinear() {
        let (straight, area) = (attempt(false), |runs: &[BarChain]| {
            runs.iter().map(BarChain::area).sum::<f64>()
        });
        if area(&straight.1) > area(&runs) {
            (ribbons, runs, _) = straight;
        }
    }

    let (mut text_placed, mut tapped) = (vec![false; texts.len()], vec![false; contacts.len()]);
    for station in runs.iter().flat_map(|run| &run.stations) {
        station
            .texts
            .iter()
            .for_each(|&text| text_placed[text] = true);
        station
            .taps
            .iter()
            .for_each(|&contact| tapped[contact] = true);
    }
    let mut wanted = Vec::new();
    for (&(node, at), _) in texts.iter().zip(text_placed).filter(|(_, placed)| !placed) {
        match end_face(&outline, &ribbons, at, metal)
            .map(|edge| (edge, outline.corners[edge].port()))
        {
            Some((_, Some(other))) => part.joins.push([node, other]),
            Some((edge, None)) => outline.set_port(edge, node),
            None => wanted.push(PinArea {
                node,
                shape: small_patch(&outline, at, metal),
                of_cell: false,
            }),
        }
    }
    if !wanted.is_empty() {
        return Ok(wanted);
    }

    let (nodes, first_bar): (Vec<u32>, _) = (
        texts.iter().map(|text| text.0).collect(),
        part.segments.len(),
    );
    let added: Vec<_> = runs
        .iter()
        .map(|run| (run, run.add_to(part, &outline, &nodes, contacts, metal)))
        .collect();
    let rest = remainder(&outline, &added).ok_or_else(|| outline.failure("cut into bars"))?;
    let boxes = EdgeIndex::new(
        rest.iter()
            .map(|outline| (outline.bounds().min, outline.bounds().max)),
    );
    let patch = |outline: Outline| Patch::new(metal.island, metal.conductor, outline);
    let mut patches: Vec<Patch> = rest.into_iter().map(patch).collect();
    for (contact, _) in contacts.iter().zip(tapped).filter(|(_, tapped)| !tapped) {
        let (centre, around) = (contact.centre(), Bounds::of(contact.footprint));
        let near: Vec<usize> = boxes
            .near(around)
            .filter(|&k| around.meets(Bounds::of([boxes.edges[k].0, boxes.edges[k].1])))
            .collect();
        match nearest(near.iter().map(|&k| &patches[k].outline), centre) {
            Some(best) => patches[near[best]].contacts.push(*contact),
            None => {
                // The middle of the cuts is off the metal: take the nearest end of a bar, or else the nearest patch.
                let ends =
                    part.segments[first_bar..]
                        .iter()
                        .filter_map(|segment| match segment.shape {
                            SegmentShape::Flat { ends, .. } => Some(
                                [0, 1].map(|end| (ends[end].distance(centre), segment.nodes[end])),
                            ),
                            _ => None,
                        });
                match ends.flatten().min_by(|a, b| a.0.total_cmp(&b.0)) {
                    Some((_, node)) => part.joins.push([contact.node, node]),
                    None => patches[0].contacts.push(*contact),
                }
            }
        }
    }
    let first_held = part.held_back.len();
    add_patches(part, patches, &added, stitched, metal)?;
    // Current passes the end face under a text, but for the electric field the metal ends there.
    let ports = outline.corners.iter().filter_map(Corner::port);
    for face in ports.filter(|&node| all_texts.iter().any(|text| text.0 == node)) {
        part.tiles[first_tile..]
            .iter_mut()
            .for_each(|tile| tile.outline.close_port(face));
        part.held_back[first_held..]
            .iter_mut()
            .for_each(|patch| patch.end_faces.push(face));
    }
    Ok(Vec::new())
}

/// Adds the patches that are junctions of their own, and holds back the rest. `runs` come with their end nodes, which rise.
fn add_patches(
    part: &mut PartialMesh,
    patches: Vec<Patch>,
    runs: &[(&BarChain, [u32; 2])],
    stitched: &[[Point; 4]],
    metal: &IslandContext,
) -> Result<()> {
    let stitched = EdgeIndex::new(
        stitched
            .iter()
            .map(|&footprint| Bounds::of(footprint))
            .map(|b| (b.min, b.max)),
    );
    let is_stitched = |patch: &Patch| {
        let bounds = patch.outline.bounds();
        stitched
            .near(bounds)
            .any(|k| bounds.meets(Bounds::between(stitched.edges[k].0, stitched.edges[k].1)))
    };
    let run_at = |node: u32| {
        let run = runs.partition_point(|(_, ends)| ends[1] < node);
        runs.get(run)
            .filter(|(_, ends)| ends.contains(&node))
            .map(|_| run)
    };
    // By run: the squares of all runs that it is joined to through such patches.
    let squares_through = |is_passed: &dyn Fn(&Patch) -> bool| -> Vec<f64> {
        let mut wires = UnionFind::new(runs.len());
        for patch in patches.iter().filter(|patch| is_passed(patch)) {
            let mut ends = patch
                .outline
                .corners
                .iter()
                .filter_map(|corner| run_at(corner.port()?));
            ends.next()
                .zip(ends.next())
                .into_iter()
                .for_each(|(first, second)| _ = wires.join(first, second));
        }
        let mut squares = vec![0.0; runs.len()];
        runs.iter()
            .enumerate()
            .for_each(|(k, (run, _))| squares[wires.find(k)] += run.squares());
        (0..runs.len())
            .map(|run| squares[wires.find(run)])
            .collect()
    };
    let wire_squares =
        squares_through(&|patch| patch.plain_bend().is_some() && !is_stitched(patch));
    let rail_squares = squares_through(&Patch::is_crossing);

    for mut patch in patches {
        for node in patch.outline.corners.iter().filter_map(Corner::port) {
            let run = run_at(node);
            patch.leads.push(run.map_or(0.0, |run| {
                wire_squares[run].max(RAIL_LEAD * rail_squares[run])
            }));
            if run.is_none() {
                patch.pins.push(node);
            }
        }
        let has_stitches =
            is_stitched(&patch) || patch.contacts.iter().any(|contact| contact.is_tap);
        let pile = Pile::of(patch);
        let openings = pile.junction_ports();
        if has_stitches || needs_cells(&pile, &openings, metal) {
            part.held_back.extend(pile.patches);
        } else {
            network::add(part, pile, &openings, metal)?;
        }
    }
    Ok(())
}

/// Two texts that face each other across a stubby rectangle mean its long sides, not one cross-section. Makes those
/// sides ports, and returns the texts that are left to place.
fn feed_broadside(outline: &mut Outline, texts: &[Text], metal: &IslandContext) -> Vec<Text> {
    if let (&[(first, p), (second, q)], 4) = (texts, outline.corners.len()) {
        let on = |edge: usize, p: Point| {
            segment_distance(p, outline.edge(edge).0, outline.edge(edge).1) <= 1.5 * metal.unit
        };
        let facing = |&edge: &usize| {
            let walls = [edge, (edge + 2) % 4]
                .iter()
                .all(|&edge| outline.corners[edge].port().is_none());
            let middle = outline.edge(edge).0.lerp(outline.edge(edge).1, 0.5);
            let central = p.distance(middle) < 0.1 * outline.length(edge);
            walls
                && central
                && on(edge, p)
                && on((edge + 2) % 4, q)
                && (p - q).dot(outline.direction(edge)).abs() <= 2.0 * metal.unit
        };
        if let Some(edge) = (0..4).find(facing).filter(|_| first != second) {
            outline.set_port(edge, first);
            outline.set_port((edge + 2) % 4, second);
            return Vec::new();
        }
    }
    texts.to_vec()
}

/// The runs, and whether every ribbon gave its own.
fn cut_ribbons(
    ribbons: &[WireRun],
    outline: &Outline,
    texts: &[Text],
    contacts: &[Contact],
    stitched: &[[Point; 4]],
    metal: &IslandContext,
) -> (Vec<BarChain>, bool) {
    let bounds: Vec<Bounds> = ribbons
        .iter()
        .map(|ribbon| ribbon.bounds(outline))
        .collect();
    let boxes = EdgeIndex::new(bounds.iter().map(|bounds| (bounds.min, bounds.max)));
    let sort_out = |points: &mut dyn Iterator<Item = Point>| {
        let mut located: Vec<Vec<Located>> = vec![Vec::new(); ribbons.len()];
        for (k, p) in points.enumerate() {
            let near = boxes
                .near(Bounds::of([p]))
                .filter(|&ribbon| bounds[ribbon].contains(p));
            let found = near.filter_map(|ribbon| {
                Some((
                    ribbon,
                    ribbons[ribbon].locate(outline, p, 2.0 * metal.unit)?,
                ))
            });
            let outside = |&(ribbon, along): &(usize, f64)| {
                (ribbons[ribbon].range()[0] - along).max(along - ribbons[ribbon].range()[1])
            };
            if let Some((ribbon, along)) = found.min_by(|a, b| outside(a).total_cmp(&outside(b))) {
                located[ribbon].push((k, along));
            }
        }
        located
    };
    let (texts, mut located) = (
        sort_out(&mut texts.iter().map(|text| text.1)),
        sort_out(&mut contacts.iter().map(Contact::centre)),
    );
    let mut zones = vec![Vec::new(); ribbons.len()];
    for footprint in stitched {
        let around = Bounds::of(*footprint);
        for ribbon in boxes
            .near(around)
            .filter(|&ribbon| bounds[ribbon].meets(around))
        {
            zones[ribbon].extend(ribbons[ribbon].stretch_under(outline, footprint));
        }
    }
    let cut = |(k, ribbon): (usize, _)| {
        let load = bars::Load {
            texts: &texts[k],
            vias: &mut located[k],
            stitched: &zones[k],
        };
        bars::cut(ribbon, outline, load, contacts, metal)
    };
    let found: Vec<Vec<BarChain>> = ribbons.iter().enumerate().filter_map(cut).collect();
    let mut whole = found.len() == ribbons.len();
    let mut runs: Vec<BarChain> = found.into_iter().flatten().collect();

    if !outline.is_rectilinear() {
        let chords = |(k, run): (usize, &BarChain)| {
            run.stations
                .iter()
                .map(|s| (k, (s.cut.near.at, s.cut.far.at)))
                .collect::<Vec<_>>()
        };
        let (owners, chords): (Vec<usize>, Vec<_>) =
            runs.iter().enumerate().flat_map(chords).unzip();
        let (index, mut clear) = (EdgeIndex::new(chords), vec![true; runs.len()]);
        for (k, &(a, b)) in index.edges.iter().enumerate() {
            clear[owners[k]] &= !index
                .near(Bounds::of([a, b]))
                .any(|other| other < k && segments_cross((a, b), index.edges[other]));
        }
        whole &= !clear.contains(&false);
        let mut clear = clear.into_iter();
        runs.retain(|_| clear.next() == Some(true));
    }
    (runs, whole)
}

/// The edge under a text, if the metal ends there: it has two outside corners and is no side of a wire.
fn end_face(
    outline: &Outline,
    ribbons: &[WireRun],
    at: Point,
    metal: &IslandContext,
) -> Option<usize> {
    let previous = outline.previous();
    let is_face = |&edge: &usize| {
        let ((a, b), neighbours) = (
            outline.edge(edge),
            [previous[edge], outline.corners[edge].next()],
        );
        let [before, after] =
            neighbours.map(|other| outline.direction(other).cross(outline.direction(edge)));
        segment_distance(at, a, b) <= 2.0 * metal.unit
            && before > 0.5
            && after < -0.5
            && (a.distance(b) <= metal.plate_width
                || neighbours
                    .iter()
                    .all(|&other| outline.length(other) >= 2.0 * a.distance(b)))
            && !ribbons
                .iter()
                .flat_map(|ribbon| &ribbon.spans)
                .any(|span| span.edge == edge || span.facing == edge)
    };
    (0..previous.len())
        .filter(is_face)
        .min_by(|&a, &b| outline.length(a).total_cmp(&outline.length(b)))
}

/// A square round a text, a quarter as wide as the metal there.
fn small_patch(outline: &Outline, at: Point, metal: &IslandContext) -> Polygon {
    let axis = main_axis(outline.edges());
    let chord = |way: Point| {
        // A text on an edge lies on both sides of it; look along two lines just beside the text.
        let beside = |side: f64| {
            let local = |p: Point| (p - at - way.left() * (side * 2.0 * metal.unit)).to_frame(way);
            let crossing = |(a, b): (Point, Point)| {
                ((a.y > 0.0) != (b.y > 0.0)).then(|| a.x + (b.x - a.x) * a.y / (a.y - b.y))
            };
            let mut xs: Vec<f64> = outline
                .edges()
                .filter_map(|(a, b)| crossing((local(a), local(b))))
                .collect();
            xs.sort_by(f64::total_cmp);
            let holds = |span: &&[f64]| span[0] <= 2.0 * metal.unit && span[1] >= -2.0 * metal.unit;
            xs.chunks_exact(2)
                .find(holds)
                .map_or(0.0, |span| span[1] - span[0])
        };
        beside(1.0).max(beside(-1.0))
    };
    let half =
        (chord(axis).min(chord(axis.left())).min(metal.plate_width) / 8.0).max(4.0 * metal.unit);
    let corners = Bounds::of([Point::default()])
        .grown(half)
        .corners()
        .map(|corner| at + corner.out_of_frame(axis));
    Polygon::from_grid(
        &vec![corners.map(|corner| corner.to_grid(metal.unit)).to_vec()],
        metal.unit,
    )
}
