//! Draws how an answer was chosen: the score of each size, or the penalties' errors and coefficients.

use lire::{CoefficientPath, CrossValidation, Deviance};
use lire_experiments::svg::{Axis, BLUE, FONT_SIZE, ORANGE, PANEL_WIDTH, Panel};

use super::style::{COLOURS, clipped};
use super::{Answer, rounded, sizes};

const PENALTY_AXIS: &str = "log₁₀ of the penalty";
/// The pixels beside a path that name its largest coefficients.
const LEGEND_WIDTH: f64 = 100.0;

/// Draws the panels that an answer has, from the left, and returns how many.
pub fn draw(
    body: &mut String,
    top: f64,
    answer: &Answer,
    label: &dyn Fn(usize) -> String,
) -> usize {
    if sizes(answer).len() > 1 {
        scores(&mut Panel::new(body, 0.0, top), answer);
        return 1;
    }
    let Some(validation) = answer.report::<CrossValidation>() else { return 0 };
    let chosen = validation.lambdas().get(validation.chosen()).copied().unwrap_or(0.0);
    if chosen <= 0.0 {
        return 0;
    }
    let measure = if answer.report::<Deviance>().is_some() { "deviance" } else { "squared error" };
    errors(&mut Panel::new(body, 0.0, top), validation, measure, chosen);
    let Some(path) = answer.report::<CoefficientPath>() else { return 1 };
    coefficients(&mut Panel::new(body, PANEL_WIDTH, top), path, chosen, label);
    2
}

fn scores(panel: &mut Panel, answer: &Answer) {
    let finite = sizes(answer).iter().filter(|size| size.score().is_finite());
    let x = panel.x_axis(finite.clone().map(|size| size.size() as f64), 1.0, "features");
    let y = panel.y_axis(finite.clone().map(|size| size.score()));
    let chosen = super::chosen_size(answer);
    panel.title(&format!("Score by size: {chosen} chosen"));
    let points = Vec::from_iter(
        finite.map(|size| (size.size(), (x.place(size.size() as f64), y.place(size.score())))),
    );
    for pair in points.windows(2) {
        panel.line(pair[0].1, pair[1].1, BLUE, 1.5);
    }
    points.iter().for_each(|&(size, point)| match size == chosen {
        true => panel.dot(point, 6.0, ORANGE),
        false => panel.dot(point, 3.0, BLUE),
    });
}

fn mark(panel: &mut Panel, x: &Axis, lambda: f64) {
    let at = x.place(lambda.log10());
    let style = r#"stroke="black" stroke-dasharray="4 3""#;
    panel.path(&[(at, panel.top), (at, panel.bottom)], style);
}

fn errors(panel: &mut Panel, validation: &CrossValidation, measure: &str, chosen: f64) {
    let all =
        validation.lambdas().iter().zip(validation.mean_errors()).zip(validation.standard_errors());
    let known = all.filter_map(|((lambda, mean), spread)| {
        Some((lambda.log10(), (*mean)?, spread.unwrap_or(0.0)))
    });
    let points = Vec::from_iter(known.filter(|point| point.0.is_finite()));
    let x = panel.x_axis(points.iter().map(|point| point.0), 0.0, PENALTY_AXIS);
    let y =
        panel.y_axis(points.iter().flat_map(|&(_, mean, spread)| [mean - spread, mean + spread]));
    panel.title(&format!("Held-out mean {measure}: lambda {} chosen", rounded(chosen, 3)));
    for &(at, mean, spread) in &points {
        let at = x.place(at);
        panel.line((at, y.place(mean - spread)), (at, y.place(mean + spread)), "#9ec9e2", 1.0);
        panel.dot((at, y.place(mean)), 2.0, BLUE);
    }
    mark(panel, &x, chosen);
}

fn coefficients(
    panel: &mut Panel,
    path: &CoefficientPath,
    chosen: f64,
    label: &dyn Fn(usize) -> String,
) {
    let steps =
        Vec::from_iter(path.lambdas().iter().zip(path.coefficients()).filter(|step| *step.0 > 0.0));
    panel.title("Coefficient path");
    panel.right -= LEGEND_WIDTH;
    let x = panel.x_axis(steps.iter().map(|step| step.0.log10()), 0.0, PENALTY_AXIS);
    let y = panel.y_axis(steps.iter().flat_map(|step| step.1.iter().copied()).chain([0.0]));
    let at_chosen = steps.iter().rfind(|step| *step.0 >= chosen).map_or(&[][..], |step| step.1);
    let size = |slot: usize| {
        at_chosen
            .iter()
            .skip(slot * path.signals())
            .take(path.signals())
            .map(|x| x.abs())
            .sum::<f64>()
    };
    let mut ranked = Vec::from_iter(0..path.features().len());
    ranked.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
    // The largest at the chosen penalty have colours and names, and lie on top.
    for (rank, &slot) in ranked.iter().enumerate().rev() {
        let colour = COLOURS.get(rank).filter(|_| size(slot) > 0.0);
        let (stroke, width) = colour.map_or(("#bbb", 1), |&colour| (colour, 2));
        for at in slot * path.signals()..(slot + 1) * path.signals() {
            let points =
                steps.iter().map(|(lambda, all)| (x.place(lambda.log10()), y.place(all[at])));
            let style = format!(r#"fill="none" stroke="{stroke}" stroke-width="{width}""#);
            panel.path(&Vec::from_iter(points), &style);
        }
        if colour.is_some() {
            let (left, height) =
                (panel.right + 6.0, panel.top + 1.5 * FONT_SIZE * (rank + 1) as f64);
            panel.line((left, height - 4.0), (left + 10.0, height - 4.0), stroke, 3.0);
            panel.text((left + 14.0, height), "start", &clipped(&label(path.features()[slot])));
        }
    }
    mark(panel, &x, chosen);
}
