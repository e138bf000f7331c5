//! A drawing as a list of styled shapes, which renders as SVG.

use askama::{Template, filters::HtmlSafe};

use super::{Frame, Point, WHITE, filters};

/// The largest size of a figure in a file of its own, in pixels.
const MAX_FILE_SIZE: [f64; 2] = [960.0, 560.0];

/// Shapes are in the figure's units, and the methods that draw take data coordinates.
#[derive(Clone, Template)]
#[template(path = "figure.svg")]
pub struct Figure {
    pub label: String,
    /// Classes of the style sheets.
    pub class: &'static str,
    pub frame: Frame,
    /// Whether [`Shape::SharedGround`] refers to this figure.
    pub shares_ground: bool,
    marks: Vec<Mark>,
    /// This is drawn over the marks.
    scale_bar: Option<Mark>,
    /// With this, the figure renders as a file that has its own style sheet.
    file_size: Option<[f64; 2]>,
}

impl HtmlSafe for Figure {}

/// Shapes that share a style and a tooltip.
#[derive(Clone, Default)]
pub struct Mark {
    shapes: Vec<Shape>,
    class: Option<&'static str>,
    fill: Option<String>,
    stroke: Option<(String, f64)>,
    opacity: Option<f64>,
    title: Option<String>,
}

#[derive(Clone)]
pub enum Shape {
    Lines(Vec<Vec<Point>>),
    /// Lines of no length at whole units. Round caps make them dots, in far less text than circles take.
    Dots(Vec<Point>),
    Polygon(Vec<Point>),
    /// A centre and a radius.
    Circle(Point, f64),
    Ellipse {
        centre: Point,
        radii: [f64; 2],
        degrees: f64,
    },
    Text(Point, String),
    Image {
        uri: String,
        corner: Point,
        size: [f64; 2],
    },
    /// The first mark of the page's figure that `shares_ground`, so that an image in many figures is stored once.
    SharedGround,
}

impl Shape {
    pub fn filling(frame: Frame, uri: String) -> Self {
        Self::Image { uri, corner: [0.0; 2], size: frame.size }
    }

    pub fn segment(from: Point, to: Point) -> Self {
        Self::Lines(vec![vec![from, to]])
    }
}

impl Mark {
    pub fn with(&mut self, shape: Shape) -> &mut Self {
        self.shapes.push(shape);
        self
    }

    pub fn class(&mut self, class: &'static str) -> &mut Self {
        self.class = Some(class);
        self
    }

    pub fn fill(&mut self, colour: &str) -> &mut Self {
        self.fill = Some(colour.into());
        self
    }

    pub fn stroke(&mut self, colour: &str, width: f64) -> &mut Self {
        self.stroke = Some((colour.into(), width));
        self
    }

    pub fn opacity(&mut self, opacity: f64) {
        self.opacity = Some(opacity);
    }

    pub fn title(&mut self, title: String) {
        self.title = Some(title);
    }
}

impl Figure {
    pub fn new(label: &str, class: &'static str, frame: Frame) -> Self {
        Self {
            label: label.into(),
            class,
            frame,
            shares_ground: false,
            marks: Vec::new(),
            scale_bar: None,
            file_size: None,
        }
    }

    /// A figure that an image fills.
    pub fn on_image(label: &str, class: &'static str, frame: Frame, uri: String) -> Self {
        let mut figure = Self::new(label, class, frame);
        figure.add(Shape::filling(frame, uri));
        figure
    }

    pub fn add(&mut self, shape: Shape) -> &mut Mark {
        self.marks.push_mut(Mark::default()).with(shape)
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = Point>, colour: &str, width: f64) -> &mut Mark {
        self.add(Shape::Lines(vec![self.frame.project(points)])).stroke(colour, width)
    }

    pub fn dot(&mut self, centre: Point, radius: f64, colour: &str) -> &mut Mark {
        self.add(Shape::Circle(self.frame.to_figure(centre), radius)).fill(colour)
    }

    pub fn ring(&mut self, centre: Point, radius: f64, colour: &str, width: f64) -> &mut Mark {
        self.dot(centre, radius, "none").stroke(colour, width)
    }

    pub fn cross(&mut self, centre: Point, half_side: f64, colour: &str, width: f64) {
        let [x, y] = self.frame.to_figure(centre);
        let diagonal = |rise: f64| vec![[x - half_side, y - rise], [x + half_side, y + rise]];
        self.add(Shape::Lines(vec![diagonal(half_side), diagonal(-half_side)])).stroke(colour, width);
    }

    /// `position` is in the figure's units.
    pub fn text(&mut self, position: Point, text: impl ToString) -> &mut Mark {
        self.add(Shape::Text(position, text.to_string()))
    }

    /// The bar starts at `inset` from the bottom left corner.
    pub fn scale_bar(&mut self, metres: f64, [x, inset]: Point, thickness: f64, class: &'static str) {
        let y = self.frame.size[1] - inset;
        let bar = Shape::segment([x, y], [x + metres * self.frame.scale[0], y]);
        let text = Shape::Text([x, y - 10.0], format!("{} m", metres as f32));
        self.scale_bar.insert(Mark::default()).with(bar).with(text).stroke(WHITE, thickness).class(class);
    }

    /// The text of an SVG file that needs nothing else.
    pub fn to_file(&self) -> askama::Result<String> {
        let size = self.frame.size;
        let scale = (MAX_FILE_SIZE[0] / size[0]).min(MAX_FILE_SIZE[1] / size[1]);
        Self { file_size: Some(size.map(|side| side * scale)), ..self.clone() }.render()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_has_its_own_style_and_size_and_its_text_is_escaped() {
        let mut figure = Figure::new("\"><a", "map", Frame::identity([1000.0, 800.0]));
        figure.text([0.0; 2], "<b>").title("<i>".into());

        let file = figure.to_file().unwrap();
        assert!(file.starts_with("<svg xmlns") && file.contains(r#"width="700" height="560""#));
        assert!(file.contains("--plan:") && !figure.to_string().contains("--plan:"));
        assert!(file.contains("&#60;b&#62;") && ["<a", "<b>", "<i>"].iter().all(|tag| !file.contains(tag)));
    }
}
