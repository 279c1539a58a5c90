//! Draws each variant's bits a key against its rate, from the models, into the SVG file named.

use anyhow::Context;
use maybeset::{Config, Variant};
use plotters::prelude::*;

const KEYS: u64 = 1_000_000;

/// Counting is left out: at four times standard, it would flatten the rest.
const LINES: [(Variant, &str, RGBColor); 6] = [
    (Variant::SCALABLE, "scalable, first stage", RGBColor(204, 121, 167)),
    (Variant::BLOCKED, "blocked", RGBColor(0, 114, 178)),
    (Variant::STANDARD, "standard and partitioned", RGBColor(213, 94, 0)),
    (Variant::EXPIRING, "expiring", RGBColor(86, 180, 233)),
    (Variant::CUCKOO, "cuckoo", RGBColor(0, 158, 115)),
    (Variant::FUSE, "fuse", RGBColor(230, 159, 0)),
];

fn main() -> anyhow::Result<()> {
    let path = std::env::args_os().nth(1).context("usage: sizes FILE.svg")?;
    let root = SVGBackend::new(&path, (760, 480)).into_drawing_area();
    root.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&root)
        .margin(20)
        .x_label_area_size(45)
        .y_label_area_size(50)
        .build_cartesian_2d(1.0..8.0, 0.0..55.0)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .x_labels(8)
        .x_label_formatter(&|digits: &f64| format!("1e-{digits:.0}"))
        .y_label_formatter(&|bits: &f64| format!("{bits:.0}"))
        .label_style(("sans-serif", 16))
        .x_desc("false-positive rate")
        .y_desc("bits a key, for a million keys")
        .draw()?;

    let digits = || (25..=200).map(|step| f64::from(step) / 25.0);
    let mut series = Vec::new();
    for (variant, label, colour) in LINES {
        let point = |digits: f64| {
            variant
                .plan(Config::new().capacity(KEYS).rate(10f64.powf(-digits)))
                .map(|plan| (digits, plan.bits_per_key()))
        };
        series.push((label, colour, digits().map(point).collect::<Result<Vec<_>, _>>()?));
    }
    series.push((
        "lower bound, log₂(1 / rate)",
        BLACK,
        digits().map(|digits| (digits, digits * 10f64.log2())).collect(),
    ));
    for (label, colour, points) in series {
        let style = colour.stroke_width(2);
        let line = chart.draw_series(LineSeries::new(points, style))?;
        line.label(label).legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    let mut legend = chart.configure_series_labels();
    legend.position(SeriesLabelPosition::UpperLeft).label_font(("sans-serif", 16)).background_style(WHITE).draw()?;
    Ok(root.present()?)
}
