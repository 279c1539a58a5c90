//! A report as text.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use super::number::{Percent, Rate};
use crate::{CellReport, CheckReport, Report, SubjectReport, Verdict};

pub(super) const COLUMNS: [&str; 12] = [
    "capacity",
    "rate",
    "keys",
    "shape",
    "filters",
    "hits",
    "predicted",
    "measured",
    "bounds",
    "detects",
    "model",
    "target",
];

impl CellReport {
    /// Its entry in each of the [`COLUMNS`].
    pub(super) fn row(&self) -> [String; 12] {
        let blank = || "-".to_owned();
        let rate = |rate: Option<f64>| rate.map_or_else(blank, |rate| Rate(rate).to_string());
        [
            format!("{}{}", if self.cell.main { "* " } else { "" }, self.cell.capacity),
            format!("{:e}", self.cell.rate),
            self.cell.keys.to_string(),
            self.cell.shape.to_string(),
            self.filters.to_string(),
            self.hits.to_string(),
            rate(self.predicted_rate),
            rate(self.measured_rate),
            self.model.bounds.map_or_else(blank, |(low, high)| format!("{} to {}", Rate(low), Rate(high))),
            self.model.detects.map_or_else(blank, |detects| Percent(detects).to_string()),
            self.model.verdict.to_string(),
            self.target.map_or_else(blank, |target| target.verdict.to_string()),
        ]
    }
}

impl Report {
    /// What a verdict of this run is worth.
    pub(super) fn terms(&self) -> String {
        format!(
            "Effort {}, seed {}. False-alarm rate {} for the whole run. Samples are sized to detect a rate {} off, {} of the time.",
            self.effort,
            self.seed,
            Percent(self.false_alarm_rate),
            Percent(self.deviation),
            Percent(self.power)
        )
    }

    pub(super) fn conclusion(&self) -> String {
        let others: Vec<_> =
            self.subjects.iter().filter(|subject| !subject.passed()).map(|subject| &*subject.name).collect();
        let count = format!("{} of {} passed.", self.subjects.len() - others.len(), self.subjects.len());
        if others.is_empty() { count } else { format!("{count} Did not pass: {}.", others.join(", ")) }
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for subject in &self.subjects {
            subject.fmt(f)?;
            writeln!(f, "\n")?;
        }
        write!(f, "{}\n{}", self.terms().replace(". S", ".\nS"), self.conclusion())
    }
}

impl CheckReport {
    /// What it did not test, and its notes, a line for each.
    pub(crate) fn remarks(&self) -> impl Iterator<Item = String> {
        let untested = self.untested.iter().map(|what| format!("not tested: {what}"));
        untested.chain(self.notes.iter().map(|note| format!("note: {note}")))
    }
}

impl SubjectReport {
    /// The remarks of all checks, each once, with the checks that made it.
    pub(super) fn remarks(&self) -> Vec<String> {
        let mut checks: BTreeMap<String, Vec<&str>> = BTreeMap::new();
        for report in &self.checks {
            report.remarks().for_each(|remark| checks.entry(remark).or_default().push(report.check.name()));
        }
        let line = |(remark, checks): (String, Vec<&str>)| match checks.len() {
            ..=3 => format!("{remark} [{}]", checks.join(", ")),
            count => format!("{remark} [{count} checks]"),
        };
        checks.into_iter().map(line).collect()
    }
}

impl Display for SubjectReport {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.verdict())?;
        for report in &self.checks {
            let separator = if report.verdict == Verdict::Fail { "\n      " } else { " " };
            let width = if report.verdict == Verdict::Fail { 0 } else { 8 };
            write!(f, "\n  {:<24} {:<width$}", report.check, report.verdict)?;
            report.detail.lines().try_for_each(|line| write!(f, "{separator}{line}"))?;
        }
        self.remarks().iter().try_for_each(|remark| write!(f, "\n  {remark}"))?;
        if !f.alternate() || self.cells.is_empty() {
            return Ok(());
        }
        let rows: Vec<_> =
            [COLUMNS.map(String::from)].into_iter().chain(self.cells.iter().map(CellReport::row)).collect();
        let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
        writeln!(f)?;
        for row in &rows {
            writeln!(f)?;
            row.iter().enumerate().try_for_each(|(column, entry)| write!(f, "  {entry:>0$}", width(column)))?;
        }
        write!(f, "\n  * a main cell")
    }
}
