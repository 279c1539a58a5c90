//! The main figures as a bar chart.

use std::path::Path;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::keys::BenchKey;
use crate::results::{Group, Heat, LARGE, Operation, Row, SMALL, quantile};

const OURS: RGBColor = RGBColor(0, 114, 178);
const PEER: RGBColor = RGBColor(170, 170, 170);

const SHOWN: [&str; 11] = [
    "blocked, batch",
    "blocked, batch of 12",
    "blocked, one key",
    "blocked, one key, folded product",
    "standard, batch",
    "standard, one key",
    "Boost, bulk",
    "Boost, one key",
    "sbbf-rs-safe, XXH3",
    "fastbloom, foldhash",
    "fastbloom, default",
];

/// One panel for a filter in cache and one for a filter in memory.
pub(crate) fn draw(rows: &[Row], path: &Path) -> anyhow::Result<()> {
    let root = SVGBackend::new(path, (1040, 350)).into_drawing_area();
    root.fill(&WHITE)?;
    for (panel, size) in root.split_evenly((1, 2)).iter().zip([SMALL, LARGE]) {
        let shown =
            |row: &&Row| row.heat == Heat { group: Group::Bloom, keys: u64::NAME, size } && SHOWN.contains(&&*row.name);
        let mut bars: Vec<_> =
            rows.iter().filter(shown).map(|row| (quantile(&row.times[&Operation::Mix], 0.5), &row.name)).collect();
        bars.sort_by(|one, other| one.0.total_cmp(&other.0));
        let Some(&(slowest, _)) = bars.last() else { continue };
        let panel =
            panel.titled(&format!("Nanoseconds a query: {size:e} u64 keys, 1%, half hits"), ("sans-serif", 17))?;
        let text = |side| TextStyle::from(("sans-serif", 15)).pos(Pos::new(side, VPos::Center));
        for ((time, name), middle) in bars.into_iter().zip((24..).step_by(27)) {
            #[expect(clippy::cast_possible_truncation, reason = "it is a few hundred pixels")]
            let end = 240 + (225.0 * time / slowest) as i32;
            let ours = maybeset::Variant::ALL.iter().any(|variant| name.starts_with(variant.name()));
            panel.draw_text(name, &text(HPos::Right), (234, middle))?;
            panel.draw(&Rectangle::new(
                [(240, middle - 10), (end, middle + 10)],
                if ours { OURS } else { PEER }.filled(),
            ))?;
            panel.draw_text(&format!("{time:.1}"), &text(HPos::Left), (end + 5, middle))?;
        }
    }
    Ok(root.present()?)
}
