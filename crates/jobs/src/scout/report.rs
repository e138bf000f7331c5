//! The page of `scout`: the paper's Figure 6, and the belief before and after the pictures.

use std::fmt::{self, Write};

use anyhow::Result;
use viewcast_core::{Grid, Path, Raster};
use viewcast_planners::scout::{Localisability, Picture, Plan};

use super::{Beliefs, Results};
use crate::{
    config::Config,
    report::{
        chart, page,
        plan_view::{PlanView, Scale},
    },
};

const FIRST: &str = "#38b6ff";
const LAST: &str = "#ffb000";
const FLIGHT: &str = "#ff3b4e";

/// What is drawn over each map.
struct Marks<'a> {
    view: PlanView,
    plan: &'a Plan,
    flown: &'a [Picture],
    hazards: String,
}

pub fn page(results: &Results, beliefs: &Beliefs, plan: &Plan, config: &Config) -> Result<String> {
    let Results { run, gain, before, after, path_length_m, observations, flight_s, .. } = results;
    let mut out = String::new();
    let mut facts = vec![
        ("Fall in the trace's variance", format!("{:.1}%", gain.reduction_pct)),
        ("Fall in its quantile", format!("{:.1}%", gain.quantile_reduction_pct)),
        ("Route", format!("{path_length_m:.1} m")),
        match results.copter_path.len() {
            1 => (
                "The first route costs",
                format!("{:.1}% more", 100.0 * (results.first_route_cost / after.quantile - 1.0)),
            ),
            _ => ("Pictures", format!("{} in {flight_s:.1} s", observations.len())),
        },
        ("Planned in", format!("{:.2} s on {}", run.timing.compute_s, page::escape(&run.device))),
    ];
    if let Some(random) = &results.random {
        facts.insert(1, ("With random pictures", format!("{:.1}%, over {}", random.gain.reduction_pct, random.draws)));
    }
    page::facts(&mut out, facts)?;
    let marks = Marks::new(beliefs, plan)?;
    plans(&mut out, &marks, beliefs)?;
    belief(&mut out, &marks, beliefs)?;
    write!(
        out,
        "<h2>The trace of the final covariance</h2><p>In square metres and radians, along the last route. The cost is its \
         {} quantile.</p><div class='scroll'><table><tr><th></th><th>Mean</th><th>Deviation</th><th>Quantile</th></tr>",
        config.scout_settings()?.quantile
    )?;
    for (name, trace) in [("From the prior", before), ("After the pictures", after)] {
        let cells =
            [trace.mean, trace.variance.sqrt(), trace.quantile].map(|it| format!("<td class='number'>{it:.4e}</td>"));
        write!(out, "<tr><th>{name}</th>{}</tr>", cells.concat())?;
    }
    let costs: Vec<_> = results.costs.iter().map(|cost| format!("{cost:.4e}")).collect();
    write!(
        out,
        "</table></div><p>The cost with no new pictures, and then after each round: {}.</p>",
        costs.join(", ")
    )?;
    page::settings(&mut out, config)?;
    Ok(page::document(&format!("Scouting {}", beliefs.name), &out))
}

fn plans(out: &mut String, marks: &Marks<'_>, beliefs: &Beliefs) -> Result<()> {
    *out += "<h2>The route and the flight</h2><p>Blue is the first route, planned with no pictures, and orange the last. The \
             rover drives from the disc to the ring. ";
    *out += match marks.plan.flight.waypoints.len() {
        1 => "The copter stands at the cross.",
        _ => "The flight and its footprints are red, from the square to the cross.",
    };
    if !marks.flown.is_empty() {
        *out += " The footprints of the earlier flight are white.";
    }
    if !marks.hazards.is_empty() {
        *out += " Hazards and unknown ground are purple.";
    }
    let view = &marks.view;
    let ground = match &beliefs.image {
        Some(map) => view.photograph(map)?,
        None => {
            *out += " Odometry does worse on darker ground.";
            let errors = logarithm(view, beliefs.latest().mean(), 1.0)?;
            view.picture(&errors, &Scale::spanning(view.values(&errors), |share| [(220.0 - 170.0 * share) as u8; 3]))?
        }
    };
    *out += "</p>";
    view.draw(out, "The route and the flight", &ground, |out| marks.draw(out, true))
}

fn belief(out: &mut String, marks: &Marks<'_>, beliefs: &Beliefs) -> Result<()> {
    *out += "<h2>The localisability map</h2><p>The error is what a metre of driving adds to the position's variance, in square \
             metres. Its colours are on a logarithmic scale, and the two deviations share theirs.</p><div class='tiles maps'>";
    let view = &marks.view;
    let predicted = beliefs.latest().predicted(&marks.plan.flight.pictures)?;
    let deviation = |belief: &Localisability| logarithm(view, belief.variance(), 0.5);
    let maps = [logarithm(view, predicted.mean(), 1.0)?, deviation(&beliefs.prior)?, deviation(&predicted)?];
    let scale = |maps: &[Raster]| Scale::spanning(maps.iter().flat_map(|map| view.values(map)), chart::colour);
    let of_mean = scale(&maps[..1]);
    let of_deviations = scale(&maps[1..]);
    let labels = ["The expected error", "Its deviation before the pictures", "Its deviation after them"];
    for ((map, label), scale) in maps.iter().zip(labels).zip([&of_mean, &of_deviations, &of_deviations]) {
        *out += "<figure>";
        view.draw(out, label, &view.picture(map, scale)?, |out| marks.draw(out, false))?;
        write!(out, "<figcaption>{label}</figcaption>")?;
        scale.legend_through(out, f64::exp)?;
        *out += "</figure>";
    }
    Ok(out.write_str("</div>")?)
}

/// Of a power of the values in view. That of 0 is left out.
fn logarithm(view: &PlanView, raster: &Raster, power: f64) -> Result<Raster> {
    view.sampled(|place| power * raster.values()[raster.grid().cell_at(place)].ln())
}

impl<'a> Marks<'a> {
    fn new(beliefs: &'a Beliefs, plan: &'a Plan) -> Result<Self> {
        let prior = &beliefs.prior;
        let grid = beliefs.prior.grid();
        let places: Vec<_> = (places(&plan.route).chain(places(&plan.first_route)))
            .chain(plan.flight.waypoints.iter().map(|&[x, y, _]| [x, y]))
            .chain(plan.flight.pictures.iter().chain(beliefs.flown()).flat_map(footprint))
            .collect();
        let view = PlanView::over(&window(grid, &places)?);
        let hazards = view.tint([150, 40, 190], |place| prior.is_hazard(grid.cell_at(place)))?;
        Ok(Self { view, plan, flown: beliefs.flown(), hazards })
    }

    fn draw(&self, out: &mut String, is_full: bool) -> fmt::Result {
        let Self { view, plan, .. } = self;
        let line = |out: &mut String, places: &[[f64; 2]], colour: &str, width: f64, dashes: &str| {
            let style = format!("stroke='#000' stroke-opacity='0.6' stroke-width='{}' {dashes}", width + 2.5);
            view.line(out, places.iter().copied(), &style)?;
            view.line(out, places.iter().copied(), &format!("stroke='{colour}' stroke-width='{width}' {dashes}"))
        };
        *out += &self.hazards;
        let route: Vec<_> = places(&plan.route).collect();
        if !is_full {
            return line(out, &route, "#fff", 5.0, "");
        }
        self.flown.iter().try_for_each(|picture| line(out, &footprint(picture), "#fff", 2.0, ""))?;
        line(out, &places(&plan.first_route).collect::<Vec<_>>(), FIRST, 6.0, "")?;
        line(out, &route, LAST, 4.0, "stroke-dasharray='14 6'")?;
        let flight: Vec<_> = plan.flight.waypoints.iter().map(|&[x, y, _]| [x, y]).collect();
        line(out, &flight, FLIGHT, 2.5, "")?;
        for (index, picture) in plan.flight.pictures.iter().enumerate() {
            line(out, &footprint(picture), FLIGHT, 2.0, "")?;
            let [x, y] = view.at([picture.position()[0], picture.position()[1]]);
            let height = picture.position()[2];
            write!(out, "<circle cx='{x:.1}' cy='{y:.1}' r='6' fill='{FLIGHT}' stroke='#000'/>")?;
            write!(
                out,
                "<text class='label' x='{:.1}' y='{:.1}'>{}: {height:.1} m</text>",
                x + 9.0,
                y + 20.0,
                index + 1
            )?;
        }
        for (place, fill) in [(route[0], LAST), (route[route.len() - 1], "none")] {
            let [x, y] = view.at(place);
            write!(out, "<circle cx='{x:.1}' cy='{y:.1}' r='9' fill='{fill}' stroke='{LAST}' stroke-width='4'/>")?;
        }
        if flight.len() > 1 {
            let [x, y] = view.at(flight[0]);
            write!(out, "<path d='M{x:.1} {y:.1}m-7-7h14v14h-14z' fill='{FLIGHT}' stroke='#000'/>")?;
        }
        let [x, y] = view.at(flight[flight.len() - 1]);
        write!(out, "<path d='M{x:.1} {y:.1}m-9-9l18 18m0-18l-18 18' stroke='{FLIGHT}' stroke-width='5'/>")
    }
}

fn places(path: &Path) -> impl Iterator<Item = [f64; 2]> {
    path.waypoints().iter().map(|point| [point.x, point.y])
}

fn footprint(picture: &Picture) -> [[f64; 2]; 5] {
    let [x, y, _] = picture.position();
    let half = 0.5 * picture.width();
    [[x - half, y - half], [x + half, y - half], [x + half, y + half], [x - half, y + half], [x - half, y - half]]
}

/// The part of the map round some places.
fn window(grid: &Grid, places: &[[f64; 2]]) -> Result<Grid> {
    let ends =
        [0, 1].map(|axis| [f64::min, f64::max].map(|pick| places.iter().map(|it| it[axis]).fold(f64::NAN, pick)));
    let margin = 0.25 * (ends[0][1] - ends[0][0]).max(ends[1][1] - ends[1][0]);
    let least = [0, 1].map(|axis| (ends[axis][0] - margin).max(grid.origin()[axis]));
    let extent =
        [0, 1].map(|axis| (ends[axis][1] + margin).min(grid.origin()[axis] + grid.extent()[axis]) - least[axis]);
    Ok(Grid::new(extent.map(|metres| (metres / 1e4) as usize + 1), least, extent)?)
}
