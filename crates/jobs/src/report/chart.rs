//! Figures with axes and a legend.

use super::{Figure, Frame, RULE, Shape, WIDTH, corners, decimals, round_up};

// The margins have room for the larger text of a narrow screen, and the top one for a legend.
const LEFT: f64 = 100.0;
const RIGHT: f64 = WIDTH - 26.0;
const TOP: f64 = 56.0;
const BOTTOM_MARGIN: f64 = 64.0;

pub struct Axis {
    title: &'static str,
    range: [f64; 2],
    min_tick_step: f64,
}

impl Axis {
    pub fn new(title: &'static str, range: [f64; 2]) -> Self {
        Self { title, range, min_tick_step: 0.0 }
    }

    pub fn min_tick_step(self, min_tick_step: f64) -> Self {
        Self { min_tick_step, ..self }
    }

    fn span(&self) -> f64 {
        self.range[1] - self.range[0]
    }

    fn ticks(&self, max_count: f64) -> impl Iterator<Item = (f64, String)> {
        let step = round_up((self.span() / max_count).max(self.min_tick_step));
        let multiples = (self.range[0] / step).ceil() as i64..=(self.range[1] / step).floor() as i64;
        multiples.map(move |multiple| {
            let value = multiple as f64 * step;
            (value, format!("{value:.0$}", decimals(step)))
        })
    }
}

impl Figure {
    pub fn chart(label: &str, x_axis: Axis, y_axis: Axis, height: f64) -> Self {
        let bottom = height - BOTTOM_MARGIN;
        let scale = [(RIGHT - LEFT) / x_axis.span(), (TOP - bottom) / y_axis.span()];
        let top_left = [x_axis.range[0] - LEFT / scale[0], y_axis.range[1] - TOP / scale[1]];
        let frame = Frame { top_left, scale, size: [WIDTH, height] };
        let mut chart = Self::new(label, "chart", frame);

        for (value, text) in x_axis.ticks(10.0) {
            let [x, _] = frame.to_figure([value, 0.0]);
            chart.add(Shape::segment([x, bottom], [x, bottom + 5.0])).stroke(RULE, 1.0);
            chart.text([x, bottom + 26.0], text).class("middle");
        }
        for (value, text) in y_axis.ticks(7.0) {
            let [_, y] = frame.to_figure([0.0, value]);
            chart.add(Shape::segment([LEFT, y], [RIGHT, y])).stroke(RULE, 1.0);
            chart.text([LEFT - 7.0, y + 5.0], text).class("end");
        }

        chart.text([(LEFT + RIGHT) / 2.0, height - 8.0], x_axis.title).class("middle");
        // The class rotates the position too.
        chart.text([-(TOP + bottom) / 2.0, 21.0], y_axis.title).class("middle vertical");
        chart
    }

    /// Lists up to four names with their colours above a chart.
    pub fn legend<'a>(&mut self, entries: impl IntoIterator<Item = (&'a str, &'a str)>) {
        for (index, (name, colour)) in entries.into_iter().enumerate() {
            let x = 12.0 + 260.0 * index as f64;
            self.add(Shape::Polygon(corners([x, 10.0], [14.0; 2]))).fill(colour);
            self.text([x + 20.0, 23.0], name);
        }
    }
}
