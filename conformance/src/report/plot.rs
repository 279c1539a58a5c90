//! Measured against predicted rate, as SVG.

use std::fmt::{self, Display, Formatter};

use super::markup::{Text, class};
use super::number::{Percent, Rate};
use crate::{CellReport, Verdict};

const HEIGHT: f64 = 330.0;
const LEFT: f64 = 66.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = HEIGHT - 46.0;

/// A cell that has bounds.
struct Point<'a> {
    report: &'a CellReport,
    predicted: f64,
    measured: f64,
    bounds: (f64, f64),
}

/// From the lowest predicted rate to the highest.
fn points(cells: &[CellReport]) -> Vec<Point<'_>> {
    let mut points = Vec::new();
    for report in cells {
        if let (Some(predicted), Some(measured), Some(bounds)) =
            (report.predicted_rate, report.measured_rate, report.model.bounds)
        {
            points.push(Point { report, predicted, measured, bounds });
        }
    }
    points.sort_by(|a, b| a.predicted.total_cmp(&b.predicted));
    points
}

impl Point<'_> {
    /// Draws it at `x`, with `y` giving the height of a rate.
    fn draw(&self, f: &mut Formatter<'_>, x: f64, y: impl Fn(f64) -> f64) -> fmt::Result {
        let Self { report, predicted, measured, bounds: (low, high) } = *self;
        let misses_target = report.target.is_some_and(|target| target.verdict == Verdict::Fail);
        let [predicted_text, measured_text, low_text, high_text] = [predicted, measured, low, high].map(Rate);
        write!(
            f,
            "<g class=\"{}\"><title>{}\npredicted {predicted_text}, measured {measured_text}\n\
             bounds {low_text} to {high_text}</title>",
            class(if misses_target { Verdict::Fail } else { report.model.verdict }),
            Text(report.cell),
        )?;
        line(f, "bar", (x, y(low)), (x, y(high)))?;
        writeln!(f, "<circle cx=\"{x:.1}\" cy=\"{:.1}\" r=\"2.6\"/></g>", y(measured))
    }
}

fn line(f: &mut Formatter<'_>, class: &str, (x1, y1): (f64, f64), (x2, y2): (f64, f64)) -> fmt::Result {
    write!(f, "<path class=\"{class}\" d=\"M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}\"/>")
}

fn label(f: &mut Formatter<'_>, anchor: &str, (x, y): (f64, f64), text: impl Display) -> fmt::Result {
    write!(f, "<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>", Text(text))
}

/// Opens a plot and names its axes. Returns the right edge of the plotting area.
fn open(f: &mut Formatter<'_>, width: f64, across: &str, up: &str) -> Result<f64, fmt::Error> {
    let right = width - 16.0;
    write!(
        f,
        "<svg width=\"{width}\" viewBox=\"0 0 {width} {HEIGHT}\" role=\"img\" aria-label=\"{up} against {across}\">"
    )?;
    label(f, "middle", (LEFT.midpoint(right), HEIGHT - 8.0), across)?;
    f.write_str("<g transform=\"rotate(-90)\">")?;
    label(f, "middle", (-TOP.midpoint(BOTTOM), 13.0), up)?;
    f.write_str("</g>")?;
    Ok(right)
}

fn level(f: &mut Formatter<'_>, class: &str, y: f64, right: f64, text: impl Display) -> fmt::Result {
    line(f, class, (LEFT, y), (right, y))?;
    label(f, "end", (LEFT - 8.0, y + 4.0), text)
}

/// Both rates on logarithmic axes.
pub(super) struct Rates<'a>(pub(super) &'a [CellReport]);

impl Display for Rates<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let points = points(self.0);
        let right = open(f, 370.0, "predicted rate", "measured rate")?;
        let lowest = points.first().map_or(0.1, |point| point.predicted);
        let decades = (1..20).find(|&decades| 0.1f64.powi(decades) < lowest * 0.8).unwrap_or(20);
        let along = |rate: f64| (1.0 + rate.log10() / f64::from(decades)).max(0.0);
        let (x, y) = (|rate| LEFT + along(rate) * (right - LEFT), |rate| BOTTOM - along(rate) * (BOTTOM - TOP));
        for rate in (0..=decades).map(|decade| 0.1f64.powi(decade)) {
            let text = if rate == 1.0 { "1".into() } else { format!("{rate:.0e}") };
            level(f, "grid", y(rate), right, &text)?;
            line(f, "grid", (x(rate), TOP), (x(rate), BOTTOM))?;
            label(f, "middle", (x(rate), BOTTOM + 18.0), text)?;
        }
        line(f, "ideal", (LEFT, BOTTOM), (right, TOP))?;
        points.iter().try_for_each(|point| point.draw(f, x(point.predicted), y))?;
        f.write_str("</svg>")
    }
}

/// The same cells side by side and magnified, so that their bounds can be seen.
pub(super) struct Deviations<'a>(pub(super) &'a [CellReport]);

impl Display for Deviations<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let points = points(self.0);
        let right = open(f, 660.0, "cells, in order of predicted rate", "measured over predicted")?;
        // The range holds every dot, up to twice the prediction, and most bars. The rest stop at its edge.
        let mut bars: Vec<_> = points.iter().map(|point| point.bounds.1 / point.predicted - 1.0).collect();
        bars.sort_by(f64::total_cmp);
        let dots = points.iter().map(|point| (point.measured / point.predicted - 1.0).abs());
        let widest = dots.chain(bars.get(bars.len() * 9 / 10).copied()).fold(0.0, f64::max);
        let range = [0.02, 0.04, 0.1, 0.2, 0.4].into_iter().find(|&range| range > widest * 1.05).unwrap_or(1.0);
        let y = |deviation: f64| TOP.midpoint(BOTTOM) - (deviation / range).clamp(-1.0, 1.0) * (BOTTOM - TOP) / 2.0;
        level(f, "ideal", y(0.0), right, "equal")?;
        for step in [range / 2.0, range] {
            level(f, "grid", y(step), right, format_args!("+{}", Percent(step)))?;
            level(f, "grid", y(-step), right, format_args!("−{}", Percent(step)))?;
        }
        for (index, point) in points.iter().enumerate() {
            let x = LEFT + (index as f64 + 0.5) / points.len() as f64 * (right - LEFT);
            if index % points.len().div_ceil(8) == 0 {
                label(f, "middle", (x, BOTTOM + 18.0), format_args!("{:.1e}", point.predicted))?;
            }
            point.draw(f, x, |rate| y(rate / point.predicted - 1.0))?;
        }
        f.write_str("</svg>")
    }
}
