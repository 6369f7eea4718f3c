//! The paper's claims, judged from the stored counts by fixed rules.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use lire::Result;
use lire_experiments::svg::rounded;
use lire_experiments::{Cell, Count, Counts};

use crate::figures::{FIGURES, GAINS};
use crate::groups::{curve_groups, grouped, kind_of};
use crate::methods::*;
use crate::timing::{self, RIVALS, Timing};

const RULES: &str = "\
- A saving compares the least n at which each method solved every trial, for one m. Its verdict comes
  from the median over m. The grid's step in n limits it to a few percent.
- A method is *clearly* behind in a cell when the two 95% intervals do not meet.
- A region *barely changes* if four fifths of it are shared. *Mostly* is more than half, and *much
  faster* is five times. The standalone claim must hold at nine in ten values of m.
- Times are medians of 15 problems on one thread, from `timing.csv`. The rivals are lire's own.
";

struct Row {
    claim: String,
    found: String,
    verdict: &'static str,
}

fn row(claim: impl Into<String>, found: String, holds: Option<bool>) -> Row {
    let verdict =
        holds.map_or("not measured", |holds| if holds { "holds" } else { "**does not hold**" });
    Row { claim: claim.into(), found, verdict }
}

/// The table for whichever figures the folder has.
pub fn page(folder: &Path) -> Result<String> {
    let judges: [fn(&Counts) -> Vec<Row>; 5] =
        [gains, against_bp, fewer_than_bp, under_noise, standalone];
    let (mut table, mut runs) = (String::new(), BTreeSet::new());
    let mut add = |rows: Vec<Row>, source: &str| {
        for Row { claim, found, verdict } in rows {
            table += &format!("| {claim} | {found} | {verdict} | {source} |\n");
        }
    };
    for (experiment, judge) in FIGURES.iter().zip(judges) {
        let file = experiment.file(folder, "csv");
        if file.exists() {
            let counts = Counts::read(file)?;
            let run = counts.iter().filter(|count| count.trials() > 0);
            runs.extend(run.map(|count| {
                format!("{} trials a cell from seed {}", count.trials(), count.seed())
            }));
            add(judge(&counts), &format!("[{0}]({0}.svg)", experiment.name));
        }
    }
    add(speed(&timing::read(folder)?), "[timing](timing.csv)");
    let runs: String = runs.iter().map(|run| format!(", with {run}")).collect();
    Ok(format!(
        "# The paper's claims\n\nWritten by `cargo xtask figures` from the counts in this folder{runs}.\n\n\
         | Claim | What we find | Verdict | From |\n|---|---|---|---|\n{table}\n{RULES}"
    ))
}

/// The lead of one method over another, in points, in a cell where both were run.
struct Lead<'a> {
    points: f64,
    first: &'a Count,
    second: &'a Count,
}

fn leads<'a>(counts: &'a Counts, first: &str, second: &str) -> Vec<Lead<'a>> {
    let lead = |(first, second): (&'a Count, &'a Count)| {
        // Rounded, so that a lead of exactly 50 is never taken for more.
        let points = (1e8 * (first.rate()? - second.rate()?)).round() / 1e6;
        Some(Lead { points, first, second })
    };
    counts.pairs(first, second).into_iter().filter_map(lead).collect()
}

fn median(values: &mut [f64]) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    Some(values.get(values.len() / 2)?.midpoint(values[(values.len() - 1) / 2]))
}

/// The share of `second`'s measurements that `first` saves, against a claimed range in percent.
fn saving(claim: String, counts: &Counts, [first, second]: [&str; 2], claimed: (f64, f64)) -> Row {
    let columns = curve_groups(counts);
    let saved = |(_, column): &(Cell, Counts)| {
        Some(100.0 * (1.0 - column.rows_needed(first, 1.0)? / column.rows_needed(second, 1.0)?))
    };
    let mut savings: Vec<f64> = columns.iter().filter_map(saved).collect();
    let Some(middle) = median(&mut savings).map(f64::round) else {
        return row(claim, "the grid does not bracket full success".into(), None);
    };
    let (cols, count, [least, most]) =
        (columns[0].0.cols(), savings.len(), [savings[0], savings[savings.len() - 1]]);
    let mut found = format!("{:.0}% {}", middle.abs(), if middle < 0.0 { "more" } else { "fewer" });
    if columns.len() > 1 {
        found +=
            &format!(" ({least:.0}% to {most:.0}% over {count} of {} values of m)", columns.len());
    }
    let judged = row(claim, format!("{found}, at d = {cols}"), Some(middle >= claimed.0));
    Row { verdict: if middle > claimed.1 { "holds, and more" } else { judged.verdict }, ..judged }
}

fn widest(counts: &Counts) -> Counts {
    let cols = counts.iter().map(|count| count.cell().cols()).max();
    counts.in_cells(|cell| Some(cell.cols()) == cols)
}

fn gains(counts: &Counts) -> Vec<Row> {
    let all: Vec<Lead> =
        GAINS.iter().flat_map(|(after, before, _)| leads(counts, after, before)).collect();
    let losses = all.iter().filter(|lead| lead.points < 0.0).count();
    let found =
        format!("a loss in {losses} of {} cells; lire's LiRE stops at an exact fit", all.len());
    let mut rows = vec![row(
        "Five passes never lower the success rate",
        found,
        (!all.is_empty()).then_some(losses == 0),
    )];
    for ((after, before, _), (low, high)) in
        GAINS.into_iter().zip([(30.0, 40.0), (10.0, 15.0), (15.0, 25.0)])
    {
        let claim = format!("They need {low}–{high}% fewer measurements than {before}");
        rows.push(saving(claim, &widest(counts), [after, before], (low, high)));
    }
    rows
}

fn as_good_as_bp(claim: String, counts: &Counts, method: &str) -> Row {
    let all = leads(counts, method, BP);
    let count = |test: fn(&Lead) -> bool| all.iter().filter(|lead| test(lead)).count();
    let (ahead, behind) = (count(|lead| lead.points > 0.0), count(|lead| lead.points < 0.0));
    let clearly = count(|lead| {
        lead.first.interval().map(|ours| ours.1) < lead.second.interval().map(|theirs| theirs.0)
    });
    let mut found = format!("ahead in {ahead} of {} cells, behind in {behind}", all.len());
    if let Some(worst) = all.iter().map(|lead| -lead.points).reduce(f64::max).filter(|_| behind > 0)
    {
        found += &format!(" (by up to {worst:.0} points), clearly behind in {clearly}");
    }
    row(claim, found, (!all.is_empty()).then_some(clearly == 0))
}

fn against_bp(counts: &Counts) -> Vec<Row> {
    let mut rows = Vec::from([(OMP_1_PASS, "one pass"), (OMP_5_PASSES, "five passes")].map(
        |(method, passes)| {
            as_good_as_bp(
                format!("LiRE∘OMP is at least as good as BP, with {passes}"),
                counts,
                method,
            )
        },
    ));
    let [one, five] = [OMP_1_PASS, OMP_5_PASSES].map(|method| {
        let wins = leads(counts, method, BP).into_iter().filter(|lead| lead.points > 0.0);
        wins.map(|lead| lead.first.cell()).collect::<HashSet<_>>()
    });
    let (both, either) = (one.intersection(&five).count(), one.union(&five).count());
    let found = format!(
        "it wins {} cells with one pass and {} with five; {both} are shared",
        one.len(),
        five.len()
    );
    rows.push(row(
        "More passes barely change where it wins",
        found,
        (either > 0).then_some(5 * both >= 4 * either),
    ));
    rows
}

fn fewer_than_bp(counts: &Counts) -> Vec<Row> {
    let mut rows = Vec::new();
    for (cell, counts) in grouped(counts, kind_of) {
        let kind = match cell.amplitudes() {
            "gaussian" => "",
            "signs" => ", with ±1 values (which the paper does not try)",
            _ => continue,
        };
        let claim = format!("With one pass it needs 5–10% fewer measurements than BP{kind}");
        rows.push(saving(claim, &counts, [OMP_1_PASS, BP], (5.0, 10.0)));
    }
    rows
}

fn under_noise(counts: &Counts) -> Vec<Row> {
    let judge = |(lasso, scoring)| {
        let all = leads(counts, OMP_1_PASS, lasso);
        let live = all.iter().filter(|lead| lead.first.successes() + lead.second.successes() > 0);
        let mut points: Vec<f64> = live.map(|lead| lead.points).collect();
        let large = points.iter().filter(|&&lead| lead > 50.0).count();
        let behind = points.iter().filter(|&&lead| lead < 0.0).count();
        let middle = median(&mut points);
        let found = format!(
            "in {large} of the {} cells where either succeeds; median lead {:.0} points; behind in {behind}",
            points.len(),
            middle.unwrap_or(0.0)
        );
        let claim =
            format!("Under noise it mostly leads the LASSO by over 50 points, scoring {scoring}");
        row(claim, found, middle.map(|_| 2 * large > points.len()))
    };
    [(LASSO_LARGEST, "its m largest entries"), (LASSO_RAW, "its raw support")].map(judge).into()
}

fn standalone(counts: &Counts) -> Vec<Row> {
    let halfway = |(_, column): (Cell, Counts)| {
        let [omp, alone, bp] = [OMP, STANDALONE, BP].map(|method| column.rows_needed(method, 0.5));
        Some((alone? <= omp?, alone? >= bp?))
    };
    let columns: Vec<(bool, bool)> = curve_groups(counts).into_iter().filter_map(halfway).collect();
    let count = |test: fn(&&(bool, bool)) -> bool| columns.iter().filter(test).count();
    let (between, all) = (count(|column| column.0 && column.1), columns.len());
    let found = format!(
        "by the n for 50% success: between them at {between} of {all} pairs of m and d, behind OMP at {}, ahead of BP at {}",
        count(|column| !column.0),
        count(|column| !column.1)
    );
    vec![row(
        "LiRE alone lies between OMP and BP",
        found,
        (all > 0).then_some(10 * between >= 9 * all),
    )]
}

fn speed(timings: &[Timing]) -> Vec<Row> {
    let judge = |rival: &str| {
        let timing = timings
            .iter()
            .filter(|timing| timing.rival == rival)
            .max_by_key(|timing| timing.cols)?;
        let ratio = timing.theirs / timing.ours;
        let [ours, theirs] = [timing.ours, timing.theirs].map(|seconds| rounded(1e3 * seconds, 2));
        let found = format!(
            "{}× as fast: {ours} ms against {theirs} ms, at d = {}",
            rounded(ratio, 2),
            timing.cols
        );
        Some(row(format!("LiRE∘OMP is much faster than {rival}"), found, Some(ratio >= 5.0)))
    };
    RIVALS.into_iter().filter_map(judge).collect()
}
