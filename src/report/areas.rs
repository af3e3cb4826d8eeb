//! Each side's areas as SVG: one drawing for each group, alias or list of radio parameters.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::Sides;
use crate::merge::{Position, Shape};

use super::text;

/// The drawing's width and height, and the margin inside it.
const SIZE: f64 = 240.0;
const MARGIN: f64 = 24.0;

/// Metres east and north of a drawing's first point.
type Point = [f64; 2];

struct Area {
    side: &'static str,
    path: String,
    shape: Shape,
}

pub(super) fn render(sides: &Sides) -> String {
    let mut drawings: BTreeMap<String, Vec<Area>> = BTreeMap::new();
    for (side, object) in sides
        .usim
        .iter()
        .map(|object| ("usim", object))
        .chain(sides.me.iter().map(|object| ("me", object)))
    {
        object.root().for_each_by_key(|path, node| {
            if let Some(Ok(shape)) = Shape::of(node) {
                let owner = path
                    .find(']')
                    .map(|end| end + 1)
                    .or(path.find('/'))
                    .map_or(path, |end| &path[..end]);
                drawings.entry(format!("{} {owner}", object.mo())).or_default().push(Area {
                    side,
                    path: path.into(),
                    shape,
                });
            }
        });
    }
    let legend = if drawings.is_empty() {
        "<p>Neither side has any.</p>"
    } else {
        "<p>The USIM's are solid and shaded, and the ME's dashed. North is up.</p>"
    };
    drawings.iter().fold(legend.into(), |html, (owner, areas)| html + &drawing(owner, areas))
}

fn drawing(owner: &str, areas: &[Area]) -> String {
    let origin = match &areas[0].shape {
        Shape::Polygon(corners) => corners[0],
        Shape::Sector { centre, .. } => *centre,
        _ => return String::new(),
    };
    let outlines: Vec<_> = areas.iter().map(|area| outline(&area.shape, origin)).collect();
    let [low, high] = [f64::min, f64::max].map(|pick| {
        outlines
            .iter()
            .flatten()
            .fold([0.0; 2], |best, point| [pick(best[0], point[0]), pick(best[1], point[1])])
    });
    let span = (high[0] - low[0]).max(high[1] - low[1]).max(1.0);
    let scale = (SIZE - 2.0 * MARGIN) / span;
    let mut svg = format!(
        "<figure><svg viewBox=\"0 0 {SIZE} {SIZE}\" role=\"img\" aria-label=\"{}\">",
        text(owner)
    );
    for (area, outline) in areas.iter().zip(&outlines) {
        let place = |point: &Point| {
            format!(
                "{:.1},{:.1} ",
                SIZE / 2.0 + scale * (point[0] - (low[0] + high[0]) / 2.0),
                SIZE / 2.0 - scale * (point[1] - (low[1] + high[1]) / 2.0)
            )
        };
        let _ = write!(
            svg,
            "<polygon class=\"{}\" points=\"{}\"><title>{}</title></polygon>",
            area.side,
            outline.iter().map(place).collect::<String>(),
            text(&area.path)
        );
    }
    let bar = 10f64.powf((span / 2.0).log10().floor());
    let length = if bar >= 1000.0 { format!("{} km", bar / 1000.0) } else { format!("{bar} m") };
    let _ = write!(
        svg,
        "<path d=\"M8,{0} h{1:.1}\"/><text x=\"{2:.1}\" y=\"{3}\">{length}</text>",
        SIZE - 9.0,
        bar * scale,
        12.0 + bar * scale,
        SIZE - 5.0
    );
    format!(
        "{svg}</svg><figcaption>{}<br><small>near {origin}</small></figcaption></figure>\n",
        text(owner).replace('/', "/<wbr>")
    )
}

/// Distances and directions from the origin are true, and edges are drawn straight.
fn outline(shape: &Shape, origin: Position) -> Vec<Point> {
    let step = |from: Point, (metres, heading): (f64, f64)| {
        [
            from[0] + metres * heading.to_radians().sin(),
            from[1] + metres * heading.to_radians().cos(),
        ]
    };
    let project = |position: &Position| step([0.0; 2], origin.course_to(*position));
    match shape {
        Shape::Polygon(corners) => corners.iter().map(project).collect(),
        Shape::Sector { centre, radius, offset, included } => {
            let rim = (0..=60).map(|part| {
                step(project(centre), (*radius, offset + included * f64::from(part) / 60.0))
            });
            (*included < 360.0).then(|| project(centre)).into_iter().chain(rim).collect()
        }
        _ => Vec::new(),
    }
}
