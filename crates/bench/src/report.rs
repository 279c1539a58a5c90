//! The results as Markdown.

use crate::results::{Operation, Row, quantile};
use crate::targets::Verdict;

fn label(operation: Operation) -> String {
    format!("{operation:?}").to_lowercase()
}

/// The times of one race.
pub(crate) fn times(rows: &[Row]) {
    let Some(first) = rows.first() else { return };
    let operations: Vec<_> = first.times.keys().copied().collect();
    let headings: Vec<_> = operations.iter().copied().map(label).collect();
    println!("\n| {} | {} | rate | bits a key |", first.heat, headings.join(" | "));
    println!("|---|{}", "--:|".repeat(operations.len() + 2));
    for row in rows {
        let time =
            |operation| row.times.get(operation).map_or(String::new(), |times| format!("{:.2}", quantile(times, 0.5)));
        let times: Vec<_> = operations.iter().map(time).collect();
        let accuracy = row.rate.map_or(" |".into(), |rate| format!("{:.3}% | {:.2}", rate * 100.0, row.bits_per_key));
        println!("| {} | {} | {accuracy} |", row.name, times.join(" | "));
    }
}

/// Each ratio, with its quartiles. A missed target is in bold.
pub(crate) fn ratios(verdicts: &[Verdict<'_>]) {
    println!("\n| Ours | Against | Race | insert or encode | hit or decode | miss | mix | Target for mix |");
    println!("|---|---|---|--:|--:|--:|--:|--:|");
    for verdict @ Verdict { ours, against, ratios, target } in verdicts {
        let mut cells: [String; 4] = Default::default();
        for (&operation, [low, median, high]) in ratios {
            let bold = if operation == Operation::Mix && verdict.is_missed() { "**" } else { "" };
            cells[operation as usize % 4] = format!("{bold}{median:.2}{bold} ({low:.2}–{high:.2})");
        }
        let target = target.map_or(String::new(), |target| target.to_string());
        println!("| {} | {against} | {} | {} | {target} |", ours.name, ours.heat, cells.join(" | "));
    }
}

/// Lists the targets that were missed, and counts them.
pub(crate) fn misses(verdicts: &[Verdict<'_>]) -> usize {
    let missed: Vec<_> = verdicts.iter().filter(|verdict| verdict.is_missed()).collect();
    let judged = verdicts.iter().filter(|verdict| verdict.target.is_some()).count();
    println!("\nTargets missed: {} of {judged}", missed.len());
    for Verdict { ours, against, ratios, target } in &missed {
        let (median, target) = (ratios[&Operation::Mix][1], target.unwrap_or_default());
        println!("- {} against {against} ({}): {median:.3}, short of {target}", ours.name, ours.heat);
    }
    missed.len()
}
