//! The paper's Figure 4.

use std::fmt::Write;

use anyhow::Result;

use crate::{
    explore::{Log, Search},
    report::plan_view::{PlanView, Scale},
};

pub fn section(out: &mut String, search: &Search, log: &Log) -> Result<()> {
    *out += "<h2>The path over the information map</h2><p>Dark ground holds more information: the favoured regions, and \
             the spots that detections have raised. Ground that was seen to be empty is pale. Crosses are the true rocks, \
             green once found and red until then.</p><div class='tiles maps'>";
    let values = log.maps.iter().flat_map(|(_, map)| map.values()).copied();
    let scale = Scale::spanning(values.chain([0.0]), |share| [(250.0 - 215.0 * share.sqrt()) as u8; 3]);
    for (time, map) in &log.maps {
        let view = PlanView::over(map.grid());
        let label = format!("At minute {:.1$}", time / 60.0, usize::from(log.budget < 600.0));
        *out += "<figure>";
        view.draw(out, &label, &view.picture(map, &scale)?, |out| {
            let stops = search.path.iter().filter(|stop| stop.t_s <= *time);
            view.line(out, stops.map(|stop| [stop.x_m, stop.y_m]), "stroke='var(--plan)' stroke-width='5'")?;
            search.rocks.iter().try_for_each(|rock| {
                let colour = if rock.found_s.is_some_and(|found| found <= *time) { "#12c160" } else { "var(--risk)" };
                let [x, y] = view.at([rock.x_m, rock.y_m]);
                write!(out, "<path d='M{x:.0} {y:.0}m-12-12l24 24m0-24l-24 24' stroke='{colour}' stroke-width='7'/>")
            })
        })?;
        write!(out, "<figcaption>{label}</figcaption></figure>")?;
    }
    *out += "</div>";
    Ok(scale.legend(out)?)
}
