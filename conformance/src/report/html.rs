//! A report as a web page.

use std::fmt::{self, Display, Formatter};

use super::markup::{Text, class};
use super::plot::{Deviations, Rates};
use super::text::COLUMNS;
use crate::{Check, Report, SubjectReport, Verdict};

impl Report {
    /// One self-contained page, with no script: the verdicts, and for each subject plots of
    /// measured against predicted rate, with the bounds.
    #[must_use]
    pub fn to_html(&self) -> String {
        Page(self).to_string()
    }
}

struct Page<'a>(&'a Report);

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let report = self.0;
        write!(
            f,
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>Conformance report</title>\n<style>\n{}</style>\n\
             <h1>Conformance report</h1>\n<p class=\"lead {}\">{}</p>\n<p>{}</p>\n",
            include_str!("page.css"),
            class(if report.passed() { Verdict::Pass } else { Verdict::Fail }),
            Text(report.conclusion()),
            Text(report.terms()),
        )?;
        overview(f, &report.subjects)?;
        report.subjects.iter().enumerate().try_for_each(|(number, subject)| section(f, number, subject))?;
        f.write_str("</html>\n")
    }
}

/// Checks down, subjects across.
fn overview(f: &mut Formatter<'_>, subjects: &[SubjectReport]) -> fmt::Result {
    f.write_str("<div class=\"scroll\"><table>\n<tr><th>check")?;
    for (number, subject) in subjects.iter().enumerate() {
        write!(f, "<th><a href=\"#subject-{number}\">{}</a>", Text(&subject.name))?;
    }
    for &check in Check::ALL.iter().filter(|&&check| subjects.iter().any(|subject| subject.check(check).is_some())) {
        write!(f, "\n<tr><td>{check}")?;
        for subject in subjects {
            match subject.check(check) {
                Some(report) => {
                    let (verdict, detail) = (report.verdict, Text(&report.detail));
                    write!(f, "<td class=\"{}\" title=\"{detail}\">{verdict}", class(verdict))?;
                }
                None => f.write_str("<td>")?,
            }
        }
    }
    f.write_str("\n</table></div>\n")
}

fn section(f: &mut Formatter<'_>, number: usize, subject: &SubjectReport) -> fmt::Result {
    let (name, verdict) = (Text(&subject.name), subject.verdict());
    writeln!(f, "<h2 id=\"subject-{number}\">{name} <span class=\"{}\">{verdict}</span></h2>", class(verdict))?;
    for report in subject.checks.iter().filter(|report| matches!(report.verdict, Verdict::Fail | Verdict::Inconclusive))
    {
        let class = class(report.verdict);
        writeln!(f, "<pre><b class=\"{class}\">{}</b>\n{}</pre>", report.check, Text(&report.detail))?;
    }
    subject.remarks().iter().try_for_each(|remark| writeln!(f, "<p class=\"skipped\">{}</p>", Text(remark)))?;
    if subject.cells.iter().any(|cell| cell.model.bounds.is_some()) {
        writeln!(
            f,
            "<figure>{}{}\n<figcaption>Each dot is a cell, and its bar is the range that agrees with the model. \
             Hollow dots are inconclusive, and red ones miss the model or the target. Cells that expect too few \
             hits to have bounds are only in the table.</figcaption></figure>",
            Rates(&subject.cells),
            Deviations(&subject.cells)
        )?;
    }

    f.write_str("<details><summary>Checks</summary><div class=\"scroll\"><table>")?;
    for report in &subject.checks {
        let (verdict, detail) = (report.verdict, Text(&report.detail));
        writeln!(f, "<tr><td>{}<td class=\"{}\">{verdict}<td class=\"detail\">{detail}", report.check, class(verdict))?;
    }
    f.write_str("</table></div></details>\n")?;
    if subject.cells.is_empty() {
        return Ok(());
    }
    f.write_str(
        "<details><summary>Cells (* is a main cell)</summary><div class=\"scroll\"><table class=\"figures\"><tr>",
    )?;
    COLUMNS.iter().try_for_each(|column| write!(f, "<th>{column}"))?;
    for cell in &subject.cells {
        let [figures @ .., model, target] = cell.row();
        write!(f, "\n<tr title=\"{}\">", Text(cell.note.as_deref().unwrap_or_default()))?;
        figures.iter().try_for_each(|figure| write!(f, "<td>{}", Text(figure)))?;
        let target_class = class(cell.target.map_or(Verdict::Skipped, |target| target.verdict));
        write!(f, "<td class=\"{}\">{model}<td class=\"{target_class}\">{target}", class(cell.model.verdict))?;
    }
    f.write_str("\n</table></div></details>\n")
}
